# Sourced by the scripts here. Sets $checkout, and moves to a scratch folder, $work, which is
# removed on exit unless MORPHO_WORK names it. MORPHO_OPTIMIZATION=1 builds sooner, and less truly.
set -euo pipefail
export PYTHONDONTWRITEBYTECODE=1
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

if [[ ${MORPHO_WORK:-} ]]; then
    mkdir -p "$MORPHO_WORK/${0##*/}"
    work=$(cd "$MORPHO_WORK/${0##*/}" && pwd)
else
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
fi
cd "$work"

announce() { printf '\n== %s\n' "$*"; }

need() {
    for program in "$@"; do
        command -v "$program" >/dev/null && continue
        echo "${0##*/}: $program is not on the PATH; see doc/development.md" >&2
        exit 2
    done
}

# build NAME [MESON_OPTION ...] builds the checkout, and installs it in $work/NAME/site.
build() {
    local folder=$work/$1
    need meson ninja cython
    meson setup --reconfigure "$folder/build" "$checkout" \
        -Dpython.platlibdir="$folder/site" -Dpython.purelibdir="$folder/site" \
        -Doptimization="${MORPHO_OPTIMIZATION:-3}" "${@:2}"
    ninja -C "$folder/build" -j "$(getconf _NPROCESSORS_ONLN)" --quiet
    rm -rf "$folder/site"
    meson install -C "$folder/build" --no-rebuild --quiet
}

# cross_build NAME SYSTEM CPU HEADERS SUFFIX LIBRARY COMPILER [FLAG ...] builds for a CPython that
# need not run here. LIBRARY is the one to link with, or empty. $strip and $ar name those tools.
cross_build() {
    local folder=$work/$1 platform=$2-$3 version compiler
    [[ $platform != windows-x86_64 ]] || platform=win-amd64
    version=$(python3 -c 'import sys; print("%d.%d" % sys.version_info[:2])')
    printf -v compiler "'%s', " "${@:7}"
    need pkg-config
    mkdir -p "$folder"
    cat >"$folder/python.json" <<END
{"schema_version": "1.0", "base_prefix": "/", "platform": "$platform",
 "language": {"version": "$version"}, "implementation": {"name": "cpython"},
 "abi": {"flags": [], "extension_suffix": "$5", "stable_abi_suffix": "$5"},
 "libpython": {"dynamic": "$6", "link_extensions": $([[ $6 ]] && echo true || echo false)},
 "c_api": {"headers": "$4"}}
END
    # Meson tries Cython out before it reads that file, and asks pkg-config instead.
    printf 'Name: Python\nDescription: CPython\nVersion: %s\nCflags: -I%s\nLibs: %s\n' \
        "$version" "$4" "$6" >"$folder/python3.pc"
    cat >"$folder/cross.ini" <<END
[binaries]
c = [${compiler%, }]
cython = '${CYTHON:-cython}'
ar = '$ar'
strip = '$strip'
pkg-config = 'pkg-config'
[properties]
pkg_config_libdir = '$folder'
[host_machine]
system = '$2'
cpu_family = '$3'
cpu = '$3'
endian = 'little'
END
    # Meson refuses that description for macOS, and takes the host's Python there.
    local described=(-Dpython.build_config="$folder/python.json")
    [[ $2 != darwin ]] || described=()
    build "$1" --cross-file "$folder/cross.ini" "${described[@]}" -Dpython.bytecompile=-1
}

# run_on NAME PYTHON [ARGUMENT ...] runs Python on that build, from the checkout's root.
run_on() {
    (cd "$checkout" && PYTHONSAFEPATH=1 PYTHONPATH=$work/$1/site${PYTHONPATH:+:$PYTHONPATH} "${@:2}")
}

# run_tests NAME PYTHON [PYTEST_ARGUMENT ...]
run_tests() { run_on "$1" "$2" -m pytest -p no:cacheprovider "${@:3}"; }

# check_vectors NAME PYTHON [EMULATOR ...] holds the vector layer against scalar C, in each kernel
# set that the CPU runs.
check_vectors() {
    local sets set
    sets=$(run_on "$1" "$2" -c 'import morpho; print(*morpho.info()["simd_available"])')
    for set in $sets; do
        announce "The $set vector layer"
        ninja -C "$work/$1/build" --quiet "tools/check_vectors_$set"
        "${@:3}" "$work/$1/build/tools/check_vectors_$set"
    done
}

# expect_info NAME PYTHON FACT fails unless a line of `morpho info` starts with FACT.
expect_info() {
    run_on "$1" "$2" -m morpho info | tee info
    grep -q "^$3" info || { echo "${0##*/}: expected '$3'" >&2 && exit 1; }
}
