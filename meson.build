project(
  'morpho-image',
  'c',
  'cython',
  version: '0.4.0',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')

is_windows = host_machine.system() == 'windows'
has_gnu_c = cc.get_argument_syntax() == 'gcc' and cc.compiles(
  'typedef int four __attribute__((vector_size(16)));',
  name: 'vector types',
)
if is_windows and not (has_gnu_c and cc.get_define('__MINGW64__') != '')
  error(
    'morpho cannot be built for or by MSVC, which lacks vector types. Install mingw-w64 GCC or',
    'llvm-mingw, put its bin folder on the PATH, set CC to gcc or clang, and install again.',
  )
elif not has_gnu_c
  error('morpho needs a compiler with vector types: GCC or Clang')
endif

if is_windows
  add_project_arguments('-DMS_WIN64=', language: 'c')
  # Python does not look for the compiler's DLLs on the PATH.
  add_project_link_arguments('-static', language: 'c')
  if cc.get_id() == 'gcc' and host_machine.cpu_family() == 'x86_64'
    # GCC spills AVX registers by aligned moves to a stack that it cannot align (its bug 54412).
    unaligned = '-Wa,-muse-unaligned-vector-move'
    if not cc.has_argument(unaligned)
      error('morpho needs binutils 2.38 or later for GCC on Windows; upgrade mingw-w64')
    endif
    add_project_arguments(unaligned, language: 'c')
  endif
endif

# Fused multiply-adds round differently, and results must not depend on the CPU.
add_project_arguments('-ffp-contract=off', '-fno-math-errno', '-fno-strict-aliasing', language: 'c')

subdir('morpho')
subdir('tools')
