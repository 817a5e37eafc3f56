project(
  'radtool', 'c', 'fortran',
  meson_version: '>=1.3', default_options: ['buildtype=release'],
)

py = import('python').find_installation(pure: false)
install_subdir('radtool', install_dir: py.get_install_dir())
subdir('fortran')
