"""Small files in the layouts that instruments and programs save, all of the same signal."""

import io
import itertools
import json
import tarfile
from pathlib import Path

import numpy as np
from scipy.io import savemat, wavfile

from berflow.blocks.recordings import read_recording

VOLTS = np.array([0.5, -0.25, 0.125, 0.75, -0.5, 0.0625, -0.75, 0.25, 0.375, -0.125])
RATE = 2.5e9
TIMES = -2e-9 + np.arange(len(VOLTS)) / RATE
_NUMBERS = itertools.count()


def saved(content, suffix=".csv"):
    """A new file in the current folder."""
    path = Path(f"values{next(_NUMBERS)}{suffix}").absolute()
    if isinstance(content, np.ndarray):
        content = written(np.save, content)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(content, *columns, suffix=".csv", **options):
    return read_recording(saved(content, suffix), *columns, **options)


def written(save, *values, **options):
    file = io.BytesIO()
    save(file, *values, **options)
    return file.getvalue()


def rows(form, time_unit=1, unit=1):
    """In `form`, n is the index, t the time, v the signal and w another channel."""
    cells = zip(TIMES / time_unit, VOLTS / unit, strict=True)
    return "".join(form.format(n=n, t=t, v=v, w=3 - v) + "\r\n" for n, (t, v) in enumerate(cells))


def beside(margin, form):
    return "".join(map("".join, zip([*margin, *[",,,"] * 10], rows(form).splitlines(True), strict=False)))


def european(text):
    return text.replace(",", ";").replace(".", ",")


INFINIIUM = (
    ",Channel 1\nRevision:,0\nType:,interpolation\nStart:,0\nPoints:,10\nCount:,1\nXDispRange:,4.0E-09\n"
    "XInc:,4.0E-10\nXOrg:,-2.0E-09\nXUnits:,Second\nYInc:,1.3E-05\nYUnits:,Volt\nDate:,3 MAR 2025\nTime:,10:15:02\n"
    "Max Bandwidth:,6.0E+09\n"
)
LECROY = "LECROYWR8254M,4242,Waveform\nSegments,1,SegmentSize,10\nSegment,TrigTime,TimeSinceSegment1\n"
LECROY += "#1,03-Mar-2025 10:15:02,0                 \nTime,Ampl\n"
TEKTRONIX = "Model,MSO64\nFirmware Version,1.44\n\nWaveform Type,ANALOG\nHorizontal Units,s\nSample Interval,4e-10\n"
TEKTRONIX += "Record Length,10\nGating,0.0% to 100.0%\nProbe Attenuation,10,1\nVertical Units,V,V\n,,\nLabel,,\n"
MARGIN = ["Record Length,1.0e+01,,", "Sample Interval,4.0e-10,,", "Trigger Point,5.0e+00,,", ",,,", "Source,CH2,,"]
MARGIN += ["Vertical Units,V,,", "Model Number,TDS2024C,,"]
PICOSCOPE = "Time,Channel A,Channel B\n(ns),(V),(mV)\n\n" + rows("{t:.8f},1.5,{v:.8f}", 1e-9, 1e-3)

# For each layout, the text and the column to ask for.
EXPORTS = {
    "Rigol DS1000Z": (
        "X,CH1,CH2,Start,Increment,\r\nSequence,Volt,Volt,-2.000000e-09,4.000000e-10\r\n" + rows("{n},{w},{v:.4e},"),
        "CH2",
    ),
    "Rigol DS4000": ("X,CH1,Start,Increment,\r\nSequence,VOLT,-2e-9,4e-10,\r\n" + rows("2{n},{v:e},"), None),
    "Rigol with no index": ("CH1,Start,Increment,\nVolt,-2e-9,4e-10,\n" + rows("{v:e},"), "CH1"),
    "Rigol DS1000E": ("X,CH1,\r\nSecond,Volt,\r\n" + rows("{t:.7e},{v:.5e},"), "CH1"),
    "Rigol DS1000B": (",CH1,CH2\nSecond,Volt,Volt\n" + rows("{t:.5e},{v:e},{w:e}, "), "CH1"),
    "Rigol MSO5000": ("Time(s),CH1V,CH2V\n" + rows("{t:e},{v:+e},{w:+e}"), "CH1"),
    "Rigol's memory": ("CH1V,t0 =-2.000000e-09, tInc = 4.000000e-10,\n" + rows("{v:+e},,"), None),
    "Rigol's converter": (
        '"Number of Data points =",10,\n"Sampling Frequency (Hz)=",2500000000,\n"Channel Data","CH 1","CH 2"\n'
        '"Pos (V) = ",0.2,-6\n"Inverted = ","NO","NO"\n"Time (s)","Voltage (V)","Voltage (V)"\n'
        + rows("{t:G},{w},{v}")
        + ",,\n",
        "CH 2",
    ),
    "Keysight InfiniiVision": ("x-axis,1,2\nsecond,Volt,Volt\n" + rows("{t:+E},{w:+E},{v:+E}"), "2"),
    "Keysight, by channel": ("x-axis,3,4\nsecond,Volt,Volt\n" + rows("{t:+E},{v:+E},{w:+E}"), "CH3"),
    "Keysight's empty edges": ("x-axis,1\nsecond,Volt\n-2.4E-09,\n" + rows("{t:+E},{v:+E}") + "+2.0E-09,\n", None),
    "Keysight Infiniium": (INFINIIUM + "Time Tags (Channel 1),Channel 1\n" + rows("{t:E},{v:E}"), "Channel 1"),
    "Keysight Infiniium, values only": (INFINIIUM + "Data:,\n" + rows("{v:E}"), "Channel 1"),
    "Keysight Infiniium, indented": (INFINIIUM + "Data:,\n" + rows(",{v:E}"), "Channel 1"),
    "Keysight Infiniium, tabs": ((INFINIIUM + "Data:\n" + rows("{t:E},{v:E}")).replace(",", "\t"), None),
    "Keysight's converter": (INFINIIUM[11:].replace(",", "") + "Data:\n" + rows("{t:e},{v:e}"), None),
    "Tektronix MSO": (TEKTRONIX + "TIME,CH1,CH2\n" + rows("{t:.4e},{w},{v}"), "CH2"),
    "Tektronix, side by side": (
        "Channel,CH1,,Channel,CH2\nSample Interval,4e-10,,Sample Interval,4e-10\nTIME,CH1,,TIME,CH2\n"
        + rows("{t:e},{w},,{t:e},{v}"),
        "CH2",
    ),
    "Tektronix TDS": (beside(MARGIN, "{t:17.12f},{v:10.5f},"), "CH2"),
    "Tektronix DPO": (beside(['"Record Length",10,"Points",', '"Sample Interval",4e-10,s,'], "{t:e},{v:e}"), None),
    "LeCroy": (LECROY + rows("{t:.7e},{v}"), "Ampl"),
    "LeCroy, spaces": ((LECROY + rows("{t:.7e},{v}")).replace(",", " "), "Ampl"),
    "LeCroy, no heading": (rows("{t:.7e} {v}"), None),
    "Rohde & Schwarz RTB": ("in s,C1 in V,C2 in V\n" + rows("{t:.7E},{w:.6E},{v:.6E}"), "C2"),
    "Rohde & Schwarz HMO": ("[s],CH1[V]\n" + rows("{t:.5E},{v:.4E}"), "CH1"),
    "Rohde & Schwarz RTO": (rows("{t:g};{v:g}"), None),
    "PicoScope": (PICOSCOPE, "Channel B"),
    "PicoScope in German": (european(PICOSCOPE).replace("Time", "Zeit").replace("Channel", "Kanal"), "Kanal B"),
    "PicoScope, tabs": (PICOSCOPE.replace(",", "\t").replace(".", ","), "Channel B"),
    "Siglent": (
        "Record Length,Analog:10\nSample Interval,CH1:4.0E-10\nVertical Units,CH1:V\nSource,CH1\nSecond,Value\n"
        + rows("{t:E},{v:E}"),
        "CH1",
    ),
    "pandas": (",time,volts\n" + rows("{n},{t},{v}"), None),
    "pandas, timed": ("t,0\n" + rows("{t},{v}"), None),
    "R": ('"t" "v"\n' + rows('"1{n}" {t} {v}'), "v"),
    "numpy.savetxt": ("# time_ns volts\n" + rows("{t:.18e} {v:.18e}", 1e-9), "volts"),
    "a logger": ("# fs = 2.5 GHz\nSample,U (V)\n" + rows("{n},{v}"), "U"),
    "aligned by spaces": ("Time (us)    Signal out (V)\n" + rows("{t:9.4f}    {v:9.4f}", 1e-6), "Signal out"),
    "MATLAB's save -ascii": (rows("  {t: .7e}  {v: .7e}"), None),
}


def sigmf_meta(datatype, captures=({"core:sample_start": 0},), **fields):
    whole = {"core:datatype": datatype, "core:version": "1.2.0", "core:sample_rate": RATE}
    whole |= {f"core:{name}": value for name, value in fields.items()}
    return json.dumps({"global": whole, "captures": captures, "annotations": []})


def sigmf_archive(meta, data):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, content in {"a/a.sigmf-meta": meta.encode(), "a/a.sigmf-data": data}.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


COUNTS = (VOLTS * 2**15).astype(np.int16)
KEYSIGHT = {"Channel_1": {"Data": COUNTS - 100, "XInc": 1 / RATE, "YInc": 2.0**-15, "YOrg": 100 * 2.0**-15}}
PICO = {"Tstart": -2e-9, "Tinterval": np.float32(1 / RATE), "Length": 10, "A": 3 - VOLTS, "B": VOLTS.astype("f4")}

# For each, the bytes, the suffix and the column.
BINARIES = {
    "npy with times": (written(np.save, np.column_stack([TIMES, VOLTS])), ".npy", None),
    "npy of complex numbers": (written(np.save, np.column_stack([TIMES, VOLTS + 0j])), ".npy", None),
    "npy of records": (written(np.save, np.rec.fromarrays([TIMES, VOLTS], names="t,v")), ".npy", None),
    "npz": (written(np.savez, y=VOLTS, t=TIMES, notes=np.array({"by": "me"})), ".npz", None),
    "npz with a rate": (written(np.savez_compressed, rx=VOLTS, bits=np.ones(3), fs=RATE), ".npz", "rx"),
    "mat": (written(savemat, {"y": VOLTS, "Fs": RATE, "note": "run 3"}, do_compression=True), ".mat", None),
    "mat with a matrix": (written(savemat, {"data": np.column_stack([TIMES, 3 - VOLTS, VOLTS])}), ".mat", "3"),
    "mat from Keysight": (written(savemat, KEYSIGHT | {"Frame": {"Model": "UXR"}}), ".mat", "Channel_1"),
    "mat from PicoScope": (written(savemat, PICO, format="4", oned_as="column"), ".mat", "B"),
    "mat from Tektronix": (written(savemat, {"data": VOLTS, "time": TIMES, "sampleInterval": 4e-10}), ".mat", None),
    "SigMF archive": (sigmf_archive(sigmf_meta("ri16_be"), COUNTS.astype(">i2").tobytes()), ".sigmf", None),
}
WAV = written(wavfile.write, 48_000, COUNTS)
