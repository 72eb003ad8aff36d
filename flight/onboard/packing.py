"""Packs the samples of a record without loss, into about a quarter of their 28 bytes.

A sample is fourteen whole numbers, its channels, and one more for every two bytes of a controller file's
state. Each is predicted from its last value or along its last step, whichever has lately been nearer, and the
residual is Rice-coded with as many plain bits as recent residuals need.
A sample that this would lengthen goes as it is. Bits fill each byte from its lowest.
"""

import numpy as np
from numpy.typing import NDArray

from flight.control.compiled import compiled, inlined

CHANNELS = 14  # q_e, ω, τ, the spin and its acceleration, the flags and ΔΓ, in the order of their bytes
RATE_CHANNEL, TORQUE_CHANNEL, SPIN_CHANNEL, FLAGS_CHANNEL, GAMMA_CHANNEL = 4, 7, 10, 12, 13
CHANNEL_BITS = 16  # on average, in a sample as it is; one more bit says which way the sample goes
SPREAD_SHIFT = 3  # a spread is the sum of about the last eight residuals
DAMPING_SHIFT = 8  # a damping is in 256ths

Numbers = NDArray[np.int64]
Bytes = NDArray[np.uint8]

# The columns of a model: all that packer and unpacker remember of a channel.
_LAST, _BEFORE, _SPREAD, _DAMPING = 0, 1, 2, 4


def new_model(damping: Numbers, channels: int) -> Numbers:
    """Most of the noise in τ is the gyro's, through Kω. `damping` is that gain about each axis, in counts."""
    model = np.zeros((channels, _DAMPING + 1), np.int64)
    model[TORQUE_CHANNEL:SPIN_CHANNEL, _DAMPING] = damping
    return model


@compiled
def pack(model: Numbers, samples: Numbers, stream: Bytes, at: int, room: int) -> tuple[int, int]:
    """Writes from bit `at` of a stream of zeros, while there is room for a sample at its longest.

    Gives the next bit, and how many of the samples it took.
    """
    plain_bits = CHANNEL_BITS * len(model)
    for index in range(len(samples)):
        if at + 1 + plain_bits > room:
            return at, index
        sample, length = samples[index], 0
        for channel in range(len(model)):
            residual, plain = _residual(model, sample, channel)
            length += (residual >> plain) + 1 + plain
        at = _put(stream, at, int(length > plain_bits), 1)
        for channel in range(len(model)):
            if length > plain_bits:
                at = _put(stream, at, sample[channel], _width(channel))
            else:
                residual, plain = _residual(model, sample, channel)
                at = _put(stream, at + (residual >> plain), residual << 1 | 1, 1 + plain)
            _learn(model, sample, channel)
    return at, len(samples)


@compiled
def unpack(model: Numbers, stream: Bytes, samples: Numbers) -> int:
    """Fills `samples`, and gives how many the stream held whole. Any bytes are safe to give it."""
    at, end = 0, 8 * len(stream)
    for index in range(len(samples)):
        sample, as_it_is = samples[index], _get(stream, at, 1)
        at += 1
        for channel in range(len(model)):
            width = _width(channel)
            if as_it_is:
                value = _get(stream, at, width)
                at += width
            else:
                expected, plain = _expect(model, channel)
                began = at
                while at < end and not _get(stream, at, 1):
                    at += 1
                residual = (at - began) << plain | _get(stream, at + 1, plain)
                at += 1 + plain
                value = expected + (residual >> 1 ^ -(residual & 1)) - _damped(model, sample, channel)
            half = 1 << width - 1 if width == CHANNEL_BITS else 0  # the flags and ΔΓ have no sign
            sample[channel] = (value + half & (1 << width) - 1) - half
            _learn(model, sample, channel)
        if at > end:
            return index
    return len(samples)


@inlined
def _width(channel: int) -> int:
    return 8 if channel == FLAGS_CHANNEL else 24 if channel == GAMMA_CHANNEL else CHANNEL_BITS


@inlined
def _damped(model: Numbers, sample: Numbers, channel: int) -> int:
    """What the rate term of (10) took from a torque; 0 for the other channels."""
    return model[channel, _DAMPING] * sample[channel - (TORQUE_CHANNEL - RATE_CHANNEL)] >> DAMPING_SHIFT


@inlined
def _expect(model: Numbers, channel: int) -> tuple[int, int]:
    """The prediction, and the number of plain bits in the code of its residual."""
    sloped = int(model[channel, _SPREAD + 1] < model[channel, _SPREAD])
    last, plain = model[channel, _LAST], 0
    while model[channel, _SPREAD + sloped] >> SPREAD_SHIFT + 1 + plain:
        plain += 1
    return last + sloped * (last - model[channel, _BEFORE]), plain


@inlined
def _residual(model: Numbers, sample: Numbers, channel: int) -> tuple[int, int]:
    expected, plain = _expect(model, channel)
    return _folded(sample[channel] + _damped(model, sample, channel) - expected), plain


@inlined
def _folded(difference: int) -> int:
    """0, −1, 1, −2 ... become 0, 1, 2, 3 ..."""
    return difference << 1 ^ difference >> 63


@inlined
def _learn(model: Numbers, sample: Numbers, channel: int) -> None:
    value, last = sample[channel] + _damped(model, sample, channel), model[channel, _LAST]
    for sloped in range(2):
        residual = _folded(value - last - sloped * (last - model[channel, _BEFORE]))
        spread = model[channel, _SPREAD + sloped]
        # One jump, as when σ switches, must not lengthen the codes for long.
        model[channel, _SPREAD + sloped] += min(residual, 2 * spread + 16) - (spread >> SPREAD_SHIFT)
    model[channel, _BEFORE], model[channel, _LAST] = last, value


@inlined
def _put(stream: Bytes, at: int, value: int, count: int) -> int:
    for bit in range(count):
        stream[at + bit >> 3] |= (value >> bit & 1) << (at + bit & 7)
    return at + count


@inlined
def _get(stream: Bytes, at: int, count: int) -> int:
    """Beyond the end lie zeros."""
    value = 0
    for bit in range(min(count, 8 * len(stream) - at)):
        value |= (stream[at + bit >> 3] >> (at + bit & 7) & 1) << bit
    return value
