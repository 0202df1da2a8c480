"""Builds the manual against the installed morpho, and runs the notebooks.

sphinx-build -W --keep-going doc doc/_build/html
"""

import sys
from pathlib import Path

import morpho

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE))
from operator_table import operator_table  # noqa: E402
from pictures import draw_all  # noqa: E402

(HERE / "generated").mkdir(exist_ok=True)
(HERE / "generated" / "operators.txt").write_text(operator_table(), "utf-8")
draw_all(HERE)

project = "morpho"
author = "the morpho developers"
copyright = author
release = morpho.__version__

extensions = ["sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc", "myst_nb"]
exclude_patterns = ["_build", "**/.ipynb_checkpoints"]
templates_path = ["_templates"]
default_role = "py:obj"

autodoc_typehints = "none"  # The docstrings say more than the annotations.
autodoc_member_order = "bysource"
numpydoc_show_class_members = False

myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_execution_timeout = 120
nb_merge_streams = True

html_theme = "furo"
html_title = f"morpho {release}"
