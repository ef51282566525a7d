"""The program that the commands belong to."""

from importlib.metadata import version

from cyclopts import App, Parameter

app = App(
    name="quietzone",
    help="Measure antennas without an anechoic chamber: simulate a range, remove its echoes, score the result.",
    version=lambda: version("quietzone"),
    suppress_keyboard_interrupt=False,
    default_parameter=Parameter(negative=()),
)
OUTPUT = Parameter(name=["--output", "-o"])
