/* Tells radtool/kernels/__init__.py which builds this processor and its operating system can run. */
#include <Python.h>

#if defined(__x86_64__)
#define HAS(feature) __builtin_cpu_supports(feature)
#else
#define HAS(feature) 0
#endif

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_processor", .m_size = -1};

PyMODINIT_FUNC PyInit__processor(void) {
  int avx2 = HAS("avx2") && HAS("fma") && HAS("bmi") && HAS("bmi2");
  int avx512 = avx2 && HAS("avx512f") && HAS("avx512cd") && HAS("avx512vl") && HAS("avx512bw") &&
               HAS("avx512dq");
  PyObject *module = PyModule_Create(&definition);
  if (module && (PyModule_AddIntConstant(module, "avx2", avx2) < 0 ||
                 PyModule_AddIntConstant(module, "avx512", avx512) < 0))
    Py_CLEAR(module);
  return module;
}
