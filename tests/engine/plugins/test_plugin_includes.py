"""The files that a Cython plugin includes are part of it: for the build cache, for a resume and on a cluster."""

import pytest

import berflow
from berflow.api import open_study
from berflow.engine.plugins.cython.building import fingerprint
from berflow.engine.plugins.cython.includes import included_files
from berflow.studies.study import files_of
from support.netlist_blocks import write

PLUGIN = """
    include "parts/shared.pxi"
    cimport first, deep.second as second
    from deep cimport (
        third,
    )
    from libc.math cimport sin
    cdef extern from 'c/outer.h':
        '''
        #include <angled.h>
        #define TABLE "table.h"
        '''
"""
INCLUDED = {
    "parts/shared.pxi": 'include "near.pxi"\ninclude "parts/shared.pxi"',
    "parts/near.pxi": "",
    "first.pxd": 'cdef extern from "../common.h": pass',
    "deep/__init__.py": "",
    "deep/second.pxd": "",
    "deep/third.pxd": "",
    "c/outer.h": '#include <math.h>\n#  include "inner.c"',
    "c/inner.c": "",
    "angled.h": "",
    "table.h": "",
    "../common.h": "",
}


def write_plugin(folder):
    for name, text in (INCLUDED | {"unrelated.h": "", "mine.pyx": PLUGIN}).items():
        write(folder, text, name)
    return folder / "mine.pyx"


def test_includes_are_followed_in_every_form(tmp_path):
    plugin = write_plugin(tmp_path / "blocks")
    assert sorted(included_files(plugin)) == sorted((plugin.parent / name).resolve() for name in INCLUDED)


@pytest.mark.parametrize("name", ["parts/near.pxi", "c/inner.c", "../common.h", "unrelated.h"])
def test_the_cache_key_follows_the_includes_and_not_the_folder(tmp_path, name):
    here, there = write_plugin(tmp_path / "a/blocks"), write_plugin(tmp_path / "b/blocks")
    (there.parent / name).write_text("changed")
    assert (fingerprint(PLUGIN, here) == fingerprint(PLUGIN, there)) == (name == "unrelated.h")


LINK = """
    plugins: [parts/lift.pyx]
    blocks: {bits: {type: bit_source}, map: {type: nrz_mapper}, lift: {type: lift}, cut: {type: slicer},
             errors: {type: error_counter}}
    connections: [bits -> map -> lift -> cut -> errors, bits -> errors.sent]
"""
LIFT = """
    from berflow import Block
    include "inner/height.pxi"
    class Lift(Block):
        pass
    cdef double lift(double x):
        return x + HEIGHT
"""


def test_a_run_needs_the_includes_in_its_folder_and_notices_a_change(tmp_path):
    link = write(tmp_path / "here", LINK)
    write(link.parent, LIFT, "parts/lift.pyx")
    write(link.parent, 'cdef extern from "height.h":\n    double HEIGHT', "parts/inner/height.pxi")
    header = write(link.parent, '#include "../../system.h"\n#define HEIGHT 0.5', "parts/height.h")
    write(tmp_path, "", "system.h")
    study = open_study(link, None, None)
    needed = sorted(map(study.relative, files_of(study.diagram({}))))
    assert needed == ["parts/height.h", "parts/inner/height.pxi", "parts/lift.pyx"]

    options = {"method": "mc", "bits": 1000, "out": tmp_path / "saved.json"}
    assert berflow.run(link, **options)[0].errors == 0
    header.write_text("#define HEIGHT 1.5")
    with pytest.raises(berflow.BerflowError, match=r"parts/height\.h has changed"):
        berflow.run(link, resume=True, **options)
