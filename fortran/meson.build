# Each module comes after those that it uses.
folders = {
  'base': ['memory', 'batches'],
  'mesh': ['stencils', 'ranks', 'tiles', 'tile_stencils', 'neighbours', 'reductions'],
  'matter': ['lookup', 'opacity', 'gas', 'bins'],
  'radiation': [
    'source_law', 'rays', 'level_rays', 'tilting', 'rising_rays', 'passing_rays', 'radiation', 'cooling',
    'emergent',
  ],
  'dynamics': [
    'conduction', 'terms', 'vertical', 'horizontal', 'boundaries', 'cell_diffusion', 'shocks', 'damping',
    'floors',
  ],
  'magnetic': ['alfven_limit', 'edges', 'induction'],
  'stepping': ['hydro', 'stage', 'explicit', 'cfl'],
  'implicit': [
    'fourier', 'wave_order', 'spectra', 'banded', 'background', 'linear', 'resolvent', 'wave_solves',
    'split_diffusion', 'mass', 'implicit',
  ],
  '.': ['interface'],
}
modules = []
foreach folder, names : folders
  foreach name : names
    modules += files(folder / name + '.f90')
  endforeach
endforeach

fortran = meson.get_compiler('fortran')

# name: [vector, lanes, flags]. radtool/kernels/__init__.py picks one at import, so that one wheel is both
# portable and fast. AVX2 gets two vectors' worth of lanes, which hides the latency of the recurrences.
instruction_sets = {'baseline': [2, 2, []]}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {
    'avx2': [4, 8, ['-march=haswell']],
    'avx512': [8, 8, ['-march=skylake-avx512', '-mprefer-vector-width=512']],
  }
endif
wanted = get_option('instruction_sets')
if 'native' in wanted
  wanted += meson.get_compiler('c').run(
    '#include <stdio.h>\n#include "processor.h"\nint main(void) { return puts(best_instruction_set()) < 0; }',
    include_directories: include_directories('base'), name: 'which instruction set is native',
  ).stdout().strip()
endif

# Each is built for 2D and for 3D, in both precisions; the build for columns serves 1D. Then come the horizontal axes and the kind.
# A level of a column is one point, so calls would cost more than the work in them.
builds = {'column': [1, 1, fortran.get_supported_arguments('--param=max-inline-insns-auto=600'), 0, 'real64']}
foreach name, instructions : instruction_sets
  foreach ndim : name in wanted ? [2, 3] : []
    builds += {f'@name@_@ndim@d': instructions + [ndim - 1, 'real64']}
    builds += {f'@name@_@ndim@d_single': instructions + [ndim - 1, 'real32']}
  endforeach
endforeach

py.extension_module('_processor', 'base/processor.c', install: true, subdir: 'radtool/kernels')

# None of these lets the compiler reorder sums or drop NaN checks, as -ffast-math would.
flags = fortran.get_supported_arguments(
  '-fno-trapping-math', '-fno-semantic-interposition', '-fno-tree-loop-distribute-patterns',
  '-fno-loop-unroll-and-jam', '-frecursive', '-Wno-unused-dummy-argument', '-Wno-zerotrip',
  # The stencils must be inlined, and their wall cases moved out of the loops, for those to vectorise.
  '--param=max-inline-insns-auto=100', '--param=max-unswitch-insns=1000',
  '--param=inline-unit-growth=200',
  # A routine that serves x and y gets a copy for each, in which the neighbours lie at fixed offsets.
  '--param=ipa-cp-eval-threshold=100', '--param=ipa-cp-unit-growth=100',
)
if get_option('checks')
  # gfortran takes the bounds of any array that is allocated on assignment for uninitialised.
  flags = ['-fcheck=bounds,do,pointer', '-Wall', '-Wextra', '-Werror', '-Wno-maybe-uninitialized'] + flags
endif
openmp = dependency('openmp', language: 'fortran', required: false)
if not openmp.found() # Meson does not find flang's
  flags += '-fopenmp'
  openmp = declare_dependency(link_args: '-fopenmp')
endif

# As flags, because Meson refuses absolute include paths inside the source tree, as with a .venv there.
numpy_paths = run_command(
  py, '-c', 'import numpy, numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())',
  check: true,
).stdout().strip().splitlines()
numpy_flags = ['-I' + numpy_paths[0], '-I' + numpy_paths[1]]
f2py_support = static_library(
  'f2py_support',
  configure_file(input: numpy_paths[1] / 'fortranobject.c', output: 'fortranobject.c', copy: true),
  c_args: numpy_flags, dependencies: py.dependency(), pic: true,
)

parameters = custom_target(
  input: ['base/write_parameters.py', '../radtool/fields.py', '../radtool/kernels/parameters.py'],
  output: 'parameters.f90', capture: true, command: [py, '@INPUT@'],
)

foreach name, build : builds
  extension = '_kernels_' + name
  options = configure_file(
    input: 'base/build_options.f90.in', output: 'build_options_' + name + '.f90',
    configuration: {'VECTOR': build[0], 'LANES': build[1], 'AXES': build[3], 'KIND': build[4]},
  )
  wrappers = custom_target(
    input: ['interface.f90', 'base' / build[4] + '.f2cmap'],
    output: [extension + 'module.c', extension + '-f2pywrappers2.f90'],
    command: [
      py, '-m', 'numpy.f2py', '@INPUT0@', '-m', extension, '--lower', '--quiet',
      '--f2cmap', '@INPUT1@', '--build-dir', '@OUTDIR@',
    ],
  )
  # One translation unit, so that the equation of state and the stencils are inlined into the loops.
  # It takes in f2py's wrapper too: Meson cannot see through `include` to build the modules first.
  unit = custom_target(
    input: [options, parameters, modules, wrappers[1]], output: extension + '_unit.f90', capture: true,
    command: [py, files('include_all.py'), '@INPUT@'],
  )
  py.extension_module(
    extension, unit, wrappers[0], 'base/prefetch.c',
    fortran_args: flags + build[2], include_directories: include_directories(folders.keys()),
    c_args: numpy_flags, link_with: f2py_support, dependencies: openmp, link_language: 'fortran',
    install: true, subdir: 'radtool/kernels',
  )
endforeach
