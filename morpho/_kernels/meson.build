fs = import('fs')

# Each folder's meson.build adds its Cython modules, and its C files of vector primitives.
# A module's file name must be unique in the whole tree.
modules = []
primitives = []
narrow_primitives = []
folders = [
  'arguments',
  'common',
  'components',
  'distance',
  'labels',
  'masks',
  'measure',
  'paths',
  'peaks',
  'pipeline',
  'pixelwise',
  'ranks',
  'rolling',
  'runtime',
  'skeletons',
  'trees',
  'watershed',
  'wavefront',
]
foreach folder : folders
  subdir(folder)
  py.install_sources(folder / '__init__.py', subdir: 'morpho/_kernels' / folder)
endforeach
py.install_sources('__init__.py', subdir: 'morpho/_kernels')

# The primitives are compiled once per kernel set; simd/dispatch.h picks one at run time.
subdir('simd')
headers = include_directories('.')
libraries = []
foreach set : kernel_sets
  libraries += static_library(
    set['name'],
    primitives + (set['is_narrow'] ? narrow_primitives : []),
    c_args: set['flags'],
    include_directories: headers,
    gnu_symbol_visibility: 'hidden',
    pic: true,
  )
endforeach

directives = [
  'auto_pickle=False',
  'binding=False',
  'boundscheck=' + get_option('boundscheck').to_string('True', 'False'),
  'cdivision=True',
  'freethreading_compatible=True',
  'initializedcheck=False',
  'language_level=3',
  'wraparound=False',
]
# Plain threads do as well as OpenMP's. On Windows its runtime is a DLL that Python would not find.
# On macOS other packages bring their own, and a second one in a process aborts it.
openmp = dependency(
  'openmp',
  language: 'c',
  required: get_option('openmp').disable_auto_if(is_windows or host_machine.system() == 'darwin'),
)

# Cython's support code for memoryviews is most of a module's compile time, so all share one copy.
support = custom_target(
  output: 'support.c',
  command: [meson.get_compiler('cython').cmd_array(), '-Xfreethreading_compatible=True', '--generate-shared=@OUTPUT@'],
)
py.extension_module('support', support, install: true, subdir: 'morpho/_kernels')

foreach module : modules
  folder = 'morpho/_kernels' / fs.parent(module)
  py.extension_module(
    fs.stem(module),
    module + '.pyx',
    cython_args: [
      '-X' + ','.join(directives),
      '-I' + meson.project_source_root(),
      '--shared=morpho._kernels.support',
    ],
    dependencies: module == 'runtime/openmp' ? [openmp] : [],
    include_directories: headers,
    link_with: libraries,
    install: true,
    subdir: folder,
  )
  py.install_sources(module + '.pyi', subdir: folder)
endforeach
