project(
  'morpho-image',
  'c',
  'cython',
  version: '0.2.0',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')

if not cc.compiles('typedef int four __attribute__((vector_size(16)));', name: 'vector types')
  error('morpho needs a compiler with vector types: GCC or Clang')
endif

# Fused multiply-adds round differently, and results must not depend on the CPU.
add_project_arguments('-ffp-contract=off', '-fno-math-errno', '-fno-strict-aliasing', language: 'c')

subdir('morpho')
