"""Seeded damage to a file's bytes."""

import random

PIECES = b"", b"\n", b"\0", b"\xff", b"9" * 5000, b"e999", b"-", b"[", b"<", b'"', b"."


def damaged(clean, count):
    """So many copies, each with up to three places changed, lost, repeated or added to, or cut short."""
    rng = random.Random(count)
    for _ in range(count):
        data = clean
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(data) + 1)
            end = start + rng.choice([0, 1, 1, 1, 2, 40, len(data)])
            piece = rng.choice(
                [rng.randbytes(1), b"%d" % rng.randrange(10), data[start:end] * 2, rng.choice(PIECES)]
            )
            data = data[:start] + piece + data[end:]
        yield data
