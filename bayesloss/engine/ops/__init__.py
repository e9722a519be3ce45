"""PyTensor Ops over the kernels, and a vocabulary that serves arrays and PyTensor variables alike."""
