"""The loops of `lanes`, compiled. Importing numba takes a while, so import this only to use it.

Each is written so that the compiler turns it into vector instructions; shorter forms take twice as long.
"""

import numba
import numpy as np

from cuffless.signals import Array


@numba.njit(nogil=True, cache=True)
def spread_words(chirps: Array, scale: np.int16, places: Array, lines: Array) -> None:
    """`chirps` is int64, so that each number holds a word of every lane."""
    for number in range(len(chirps)):
        fours = chirps[number]
        for lane in range(4):
            line = lines[places[number, lane]]
            for n in range(len(line)):
                line[n] = np.int16(np.int16(fours[n] >> 16 * lane) * scale)


@numba.njit(nogil=True, cache=True)
def spread_pairs(chirps: Array, scale: np.int16, places: Array, lines: Array) -> None:
    """`chirps` is int32, so that each number holds a pair of words of one lane."""
    by_lane = np.empty((4, chirps.shape[1] // 4), np.int32)
    a, b, c, d, words = by_lane[0], by_lane[1], by_lane[2], by_lane[3], by_lane.view(np.int16)
    for number in range(len(chirps)):
        pairs = chirps[number]
        for n in range(len(a)):
            a[n], b[n], c[n], d[n] = pairs[4 * n], pairs[4 * n + 1], pairs[4 * n + 2], pairs[4 * n + 3]
        for lane in range(4):
            line, own = lines[places[number, lane]], words[lane]
            for n in range(len(line)):
                line[n] = np.int16(own[n] * scale)
