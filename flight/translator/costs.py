"""Upper bounds on what the Cortex-M4 spends on each construct, as the firmware's GCC compiles it.

They let a program be judged by its slowest path, which no trial run is sure to take, and without a compiler.
The tests hold them against counts in an emulator.
"""

# Instructions. Each operand is also charged 1, for fetching it.
OPERATION = 1
CONVERSION = 3  # between an integer and a float
COMPARISON = 5  # with the transfer of its flags, and a boolean as the result
BRANCH = 3
ITERATION = 6
CALL = 10  # with saving and restoring registers
COPY = 2  # for each word that is passed, returned or assigned

# Bytes of stack.
FRAME = 104  # all registers that a function may have to save
LIBRARY_STACK = 120  # below a call of the C library

MAX_INLINED = 110  # instructions: the products of quaternions and of matrices are the largest worth inlining
