"""Compiled kernels and PyTensor Ops. No other package uses private names of Numba, PyTensor or nutpie."""
