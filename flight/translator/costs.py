"""Upper bounds on what the Cortex-M4 spends on each construct, as the firmware's GCC compiles it.

They let a program be judged by its slowest path, which no trial run is sure to take, and without a compiler.
They are not proved: the tests and scripts/bench_subset.py hold them against counts in an emulator.
"""

# Instructions. Each operand is also charged 1, for fetching it.
OPERATION = 1
DIVISION = 7  # or a square root: one instruction, but of 14 cycles, where the others take fewer than 2
CONVERSION = 3  # between an integer and a float
COMPARISON = 5  # with the transfer of its flags, and a boolean as the result
BRANCH = 3
ITERATION = 6
CALL = 10  # with saving and restoring registers
COPY = 2  # for each word that is passed, returned or assigned
BYTEWISE = 20  # for each word in memcpy or memset, which a C library that is built for size does by the byte

# Bytes of stack.
FRAME = 104  # all registers that a function may have to save
LIBRARY_STACK = 112  # below a call of the C library: powf takes the most, 88 with its caller
RUNTIME_STACK = 24  # below a call of a function in runtime.h, which take at most 16

REGISTER_WORDS = 4  # a larger value is kept in memory, and passed by its address
MAX_INLINED = 110  # instructions: the products of quaternions and of matrices are the largest worth inlining


def copying(words: int) -> int:
    """Beyond 64 bytes, GCC calls memcpy."""
    return COPY * words if words <= 16 else CALL + BYTEWISE * words
