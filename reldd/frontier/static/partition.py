"""A partition of up to 16 slots in one word.

Each slot has four bits, which hold the lowest slot of its block. An empty slot is a block of its own. Slot 0 always
holds 0, so a state leaves it out and keeps its sign bit free.
"""

from numba.cpython.unsafe.numbers import trailing_zeros

from reldd.runtime.jit import helper

MOST_SLOTS = 16
_ONES = 0x1111111111111111
_SEVENS = 0x7777777777777777
SINGLETONS = 0x0FEDCBA987654321


@helper
def label_of(labels: int, slot: int) -> int:
    return (labels >> (4 * slot)) & 15


@helper
def members(labels: int, label: int) -> int:
    """The lowest bit of every slot that holds this label."""
    difference = labels ^ (label * _ONES)
    return (~(((difference & _SEVENS) + _SEVENS) | difference) >> 3) & _ONES


@helper
def join(labels: int, a: int, b: int) -> tuple[int, int, int]:
    """Merge the blocks of two slots. Also gives the label that stays and the one that goes."""
    stays, goes = min(label_of(labels, a), label_of(labels, b)), max(label_of(labels, a), label_of(labels, b))
    return labels ^ (members(labels, goes) * (stays ^ goes)), stays, goes


@helper
def leave(labels: int, slot: int, used: int) -> tuple[int, int, bool]:
    """Empty a slot. Also gives the new label of the block that it led, and whether that block is gone for good."""
    label = label_of(labels, slot)
    followers = members(labels, slot) & used & ~(1 << (4 * slot))
    heir = (trailing_zeros(followers) >> 2) & 15
    labels ^= (followers * (slot ^ heir)) | ((label ^ slot) << (4 * slot))
    return labels, heir, (label == slot) & (followers == 0)


@helper
def move_bit(bits: int, source: int, target: int) -> int:
    return (bits & ~(1 << source)) | (((bits >> source) & 1) << target)


def label_mask(slots: int) -> int:
    return (1 << 4 * (slots - 1)) - 1
