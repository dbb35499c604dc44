"""Models with exact failure rates, and decoders that share no code with factorbp."""

import itertools
import math

import numpy as np
import sinter
import stim


def chain(length, p, observable=0):
    """A repetition code, as a detector error model that can be added to others."""
    ends = [f"L{observable}", *(f"D{index}" for index in range(length - 1)), ""]
    lines = [f"error({p!r}) {left} {right}" for left, right in itertools.pairwise(ends)]
    return stim.DetectorErrorModel("\n".join([*lines, f"shift_detectors {length - 1}"]))


def chain_rate(length, p):
    """That most of an odd number of bits flip."""
    return sum(
        math.comb(length, k) * p**k * (1 - p) ** (length - k) for k in range(length // 2 + 1, length + 1)
    )


def every_error(dem):
    """The probability, detectors and observables of each set of faults, the last two as integers."""
    chances, detectors, observables = np.ones(1), np.zeros(1, int), np.zeros(1, int)
    for error in dem.flattened():
        if error.type == "error":
            (p,), targets = error.args_copy(), error.targets_copy()
            fired = sum(1 << target.val for target in targets if target.is_relative_detector_id())
            flipped = sum(1 << target.val for target in targets if target.is_logical_observable_id())
            chances = np.append(chances * (1 - p), chances * p)
            detectors = np.append(detectors, detectors ^ fired)
            observables = np.append(observables, observables ^ flipped)
    return chances, detectors, observables


class Lookup(sinter.Decoder, sinter.CompiledDecoder):
    """The likeliest class of each syndrome, for up to 8 detectors and 8 observables.

    It gets the `blind_spot` syndrome wrong on purpose.
    """

    def __init__(self, blind_spot=None):
        self.blind_spot = blind_spot

    def compile_decoder_for_dem(self, *, dem):
        chances, detectors, observables = every_error(dem)
        classes = np.zeros((2**dem.num_detectors, 2**dem.num_observables))
        np.add.at(classes, (detectors, observables), chances)
        compiled = type(self)()
        compiled.table = classes.argmax(axis=1).astype(np.uint8)
        if self.blind_spot is not None:
            compiled.table[self.blind_spot] ^= 1
        return compiled

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return self.table[bit_packed_detection_event_data]

    def exact_rate(self, dem):
        chances, detectors, observables = every_error(dem)
        return math.fsum(chances[self.compile_decoder_for_dem(dem=dem).table[detectors] != observables])


def lookup_decoders():
    return {"lookup": Lookup()}


def figures(result):
    errors = [failure.error.tolist() for failure in result.failures]
    return result.rate, result.low, result.high, result.decodes, result.curve.tolist(), errors
