"""The functions of the C++ library, for formulas, numbers and arrays alike. They are NumPy's, which can be traced."""

import numpy as np

sin, cos, tan = np.sin, np.cos, np.tan
asin, acos, atan, atan2 = np.arcsin, np.arccos, np.arctan, np.arctan2
sinh, cosh, tanh = np.sinh, np.cosh, np.tanh
asinh, acosh, atanh = np.arcsinh, np.arccosh, np.arctanh
exp, exp2, log, log2, log10 = np.exp, np.exp2, np.log, np.log2, np.log10
sqrt, cbrt, hypot, pow = np.sqrt, np.cbrt, np.hypot, np.power
abs, sign, floor, ceil = np.absolute, np.sign, np.floor, np.ceil
max, min = np.maximum, np.minimum
pi = np.pi
