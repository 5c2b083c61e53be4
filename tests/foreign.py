"""SEG-Y, SU, SEG-2 and SAC as bytes, from the formats' tables and without a seismic library."""

import struct

import numpy as np

# name: (first byte, counted from 1; struct's code)
WORDS = {
    "fldr": (9, "i"), "trid": (29, "h"), "offset": (37, "i"), "gelev": (41, "i"),
    "selev": (45, "i"), "sdepth": (49, "i"), "scalel": (69, "h"), "scalco": (71, "h"),
    "sx": (73, "i"), "sy": (77, "i"), "gx": (81, "i"), "gy": (85, "i"), "counit": (89, "h"),
    "tstat": (103, "h"), "delrt": (109, "h"), "ns": (115, "H"), "dt": (117, "H"),
    "cdpx": (181, "i"), "sctrh": (215, "h"), "spare": (233, "f"), "ep": (17, "i"),
    "cdp": (21, "i"), "trwf": (169, "h"), "cdpy": (185, "i"), "iline": (189, "i"),
    "xline": (193, "i"), "trunit": (203, "h"), "stype": (217, "h"), "igc": (121, "h"),
    "tdcm": (205, "i"), "tdcp": (209, "h"), "tdunit": (211, "h"),
}  # fmt: skip
SAMPLES = {1: "I", 2: "i", 3: "h", 5: "f", 8: "b"}
SAC_FLOATS = {"delta": 0, "b": 5, "e": 6, "t0": 10, "baz": 52, "cmpaz": 57, "cmpinc": 58}
SAC_FLOATS |= {"stla": 31, "stlo": 32, "evla": 35, "evlo": 36}


def ibm(value):
    """A sign bit, a power of 16 in excess of 64, and a fraction of 24 bits."""
    fraction, exponent = abs(float(value)), 64
    while fraction >= 1:
        fraction, exponent = fraction / 16, exponent + 1
    while 0 < fraction < 1 / 16:
        fraction, exponent = fraction * 16, exponent - 1
    return int(value < 0) << 31 | exponent << 24 | round(fraction * 2**24) if value else 0


def su(traces, order="<", code=5, **words):
    """Traces (trace, time), with a number or a value per trace for each word."""
    words = {"ns": traces.shape[1], "dt": 2000} | words
    content = b""
    for number, trace in enumerate(traces):
        header = bytearray(240)
        for name, values in words.items():
            (byte, kind), value = WORDS[name], np.broadcast_to(values, len(traces))[number]
            struct.pack_into(order + kind, header, byte - 1, value if kind == "f" else round(value))
        values = map({1: ibm, 5: float}.get(code, int), trace)
        content += header + struct.pack(f"{order}{len(trace)}{SAMPLES[code]}", *values)
    return content


def segy(traces, order=">", code=5, feet=False, texts=0, **words):
    """The same after a textual header, a binary one and `texts` further textual ones."""
    binary = bytearray(400)
    fields = {3217: words.get("dt", 2000), 3221: traces.shape[1], 3225: code, 3255: 1 + feet}
    for byte, value in (fields | {3401: 1234, 3501: 256, 3505: texts}).items():
        struct.pack_into(order + "H", binary, byte - 3201, value)
    text = "C 1 A SURVEY OF OUR OWN".ljust(3200).encode("cp037")
    return text + binary + text * texts + su(traces, order, code, **words)


def parsed(content, order=">", start=3600):
    """The words and the IEEE samples of every trace."""
    (samples,) = struct.unpack_from(order + "H", content, start + 114)
    starts = range(start, len(content), 240 + 4 * samples)
    words = {
        name: np.array([struct.unpack_from(order + kind, content, s + byte - 1)[0] for s in starts])
        for name, (byte, kind) in WORDS.items()
    }
    return words, np.array([np.frombuffer(content, order + "f4", samples, s + 240) for s in starts])


def seg2(traces, keywords, order="<", **of_file):
    """Traces of 32-bit integers, with a dictionary of keywords for each."""

    def strings(words):
        texts = [f"{name} {value}".encode() + b"\0" for name, value in words.items()]
        return b"".join(struct.pack(order + "H", len(t) + 2) + t for t in texts).ljust(320, b"\0")

    count, size = np.shape(traces)
    content = struct.pack(order + "4H6B18x", 0x3A55, 1, 4 * count, count, 1, 0, 0, 1, 10, 0)
    starts = 352 + 4 * count + (352 + 4 * size) * np.arange(count)
    content += starts.astype(order + "u4").tobytes() + strings(of_file)
    for trace, words in zip(traces, keywords, strict=True):
        content += struct.pack(order + "HHIIB19x", 0x4422, 352, 4 * size, size, 2) + strings(words)
        content += np.rint(trace).astype(order + "i4").tobytes()
    return content


def sac(samples, channel, order="<", second=0, station="STA", idep=-12345, **values):
    """A version 6 file whose reference time is this `second` of 2020."""
    samples, floats, integers = np.float32(samples), [-12345.0] * 70, [-12345] * 40
    values = {"delta": 0.05, "b": 0.0} | values
    values["e"] = values["b"] + values["delta"] * (len(samples) - 1)
    for name, value in values.items():
        floats[SAC_FLOATS[name]] = value
    floats[1], floats[2], floats[56] = samples.min(), samples.max(), samples.mean(dtype=float)
    integers[:7] = 2020, 1, 0, 0, second, 0, 6
    integers[9], integers[15], integers[16], integers[35] = len(samples), 1, idep, 1
    texts = [station, "AN EVENT", "", *["-12345"] * 17, channel, "XX", "-12345", "-12345"]
    header = struct.pack(f"{order}70f40i", *floats, *integers)
    header += "".join(text.ljust(8) for text in texts).encode()
    return header + samples.astype(order + "f4").tobytes()


def parsed_sac(content, order="<"):
    """The floats of the header with the channel's name, and the samples."""
    floats = struct.unpack_from(order + "70f", content)
    header = {name: floats[number] for name, number in SAC_FLOATS.items()}
    header["channel"] = content[600:608].decode().strip()
    return header, np.frombuffer(content, order + "f4", offset=632)
