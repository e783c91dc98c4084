"""Seeded damage to a text file."""


def corrupt(content, generator):
    lines = content.split(b"\n")
    at, byte = generator.randrange(len(lines)), generator.randrange(len(content))
    words = lines[at].split() or [b""]
    word = generator.randrange(len(words))
    odd = [
        b"",
        b"NaN",
        b"-1",
        b"0",
        b"99999999",
        b"1e400",
        b"*****",
        b"\xff\x00",
        b"1.5",
        b"null",
        b"x" * 300,
    ]
    words[word] = generator.choice(odd)
    return generator.choice(
        [
            content[:byte],
            content[:byte] + generator.randbytes(4) + content[byte + 4 :],
            b"\n".join(lines[:at] + lines[at + 1 :]),
            b"\n".join(lines[: at + 1] + lines[at:]),
            *[b"\n".join([*lines[:at], b" ".join(words), *lines[at + 1 :]])] * 3,
        ]
    )
