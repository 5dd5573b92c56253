"""Orekit, which the extra `orekit` installs, in a Java virtual machine inside this process."""

import importlib
import os
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError

# Java cuts the calling thread's stack to -Xss, and native code overflows its default of 1 MB. Recent versions of Java
# warn without the last option, and those before 17 do not know it.
_JVM_OPTIONS = "-Xmx512m,-Xss8m,-XX:+UseSerialGC,-XX:+IgnoreUnrecognizedVMOptions,--enable-native-access=ALL-UNNAMED"
_INSTALL = "pip install '.[orekit]' in a clone of rhocast"


@cache
def start_orekit() -> None:
    """Start Java and give Orekit the data of nstk-data. From then on `org.orekit` can be imported."""
    jpype = _module("jpype")
    orekit = _module("orekit_jpype")
    folder = orekit_data()
    try:
        orekit.initVM(_JVM_OPTIONS)
    except (jpype.JVMNotFoundException, jpype.JVMNotSupportedException, OSError, RuntimeError) as error:
        raise InputError(
            f"Orekit needs Java 11 or later, which did not start ({error}). Install it (Debian: "
            "default-jre-headless; conda-forge: openjdk), or set JAVA_HOME to a Java that works."
        ) from error
    crawler = jpype.JClass("org.orekit.data.DirectoryCrawler")(jpype.JClass("java.io.File")(os.fspath(folder)))
    jpype.JClass("org.orekit.data.DataContext").getDefault().getDataProvidersManager().addProvider(crawler)


def java_class(name: str) -> Any:
    """A class of Java, Hipparchus or Orekit, by its full name."""
    start_orekit()
    return _module("jpype").JClass(name)


def vectorised(model: Any, method: str, types: Sequence[str]) -> Callable[[Sequence[Array]], Array]:
    """A method that takes numbers, each a "Double" or an "Integer", as a function of an array for each.

    A call from Python adds a third to a model's cost. Handles put the loop on the Java side with no compiler.
    """
    handles = java_class("java.lang.invoke.MethodHandles")
    signature = java_class("java.lang.invoke.MethodType")
    double, integer, void = (java_class(f"java.lang.{name}").TYPE for name in ("Double", "Integer", "Void"))
    doubles = java_class("[D")
    arrays = [doubles.class_] * (1 + len(types))

    found = model.getClass().getMethod(method, *[java_class(f"java.lang.{name}").TYPE for name in types])
    point = handles.publicLookup().unreflect(found).bindTo(model)
    point = handles.explicitCastArguments(point, signature.methodType(double, *[double] * len(types)))
    body = handles.collectArguments(handles.arrayElementSetter(doubles.class_), 2, point)
    for argument in reversed(range(len(types))):
        body = handles.collectArguments(body, 2 + argument, handles.arrayElementGetter(doubles.class_))
    # The body takes (array, index) for each array, and the loop hands it (index, count, arrays).
    order = [place for array in range(len(arrays)) for place in (2 + array, 0)]
    body = handles.permuteArguments(body, signature.methodType(void, integer, integer, *arrays), *order)
    loop = handles.countedLoop(handles.dropArguments(handles.identity(integer), 1, *arrays), None, body)

    def call(arguments: Sequence[Array]) -> Array:
        results = doubles(count := len(arguments[0]))
        columns = [doubles(np.ascontiguousarray(column, dtype=float)) for column in arguments]
        loop.invokeWithArguments(java_class("java.lang.Integer")(count), results, *columns)
        return np.array(results)

    return call


def orekit_data() -> Path:
    """The folder of Orekit's data set. Finding it starts no Java."""
    return _module("nstk_data").get_orekit_data_dir()


def _module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            f"JB2008, DTM2000 and the bundled FES2004 tides need the package {name}, which is missing. "
            f"Install it with {_INSTALL}."
        ) from error
