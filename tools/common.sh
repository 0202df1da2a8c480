# Sourced by the scripts here. Sets $checkout, and moves to a scratch folder, $work, which is
# removed on exit unless MORPHO_WORK names it.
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
        -Dpython.platlibdir="$folder/site" -Dpython.purelibdir="$folder/site" "${@:2}"
    ninja -C "$folder/build" -j "$(getconf _NPROCESSORS_ONLN)" --quiet
    rm -rf "$folder/site"
    meson install -C "$folder/build" --no-rebuild --quiet
}

# run_on NAME PYTHON [ARGUMENT ...] runs Python on that build, from the checkout's root.
run_on() {
    (cd "$checkout" && PYTHONSAFEPATH=1 PYTHONPATH=$work/$1/site${PYTHONPATH:+:$PYTHONPATH} "${@:2}")
}

# run_tests NAME PYTHON [PYTEST_ARGUMENT ...]
run_tests() { run_on "$1" "$2" -m pytest -p no:cacheprovider "${@:3}"; }

# expect_info NAME PYTHON FACT fails unless a line of `morpho info` starts with FACT.
expect_info() {
    run_on "$1" "$2" -m morpho info | tee info
    grep -q "^$3" info || { echo "${0##*/}: expected '$3'" >&2 && exit 1; }
}
