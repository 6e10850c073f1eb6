"""Sphinx's settings."""

import heartwire

project = "Heartwire"
html_title = project
release = heartwire.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton", "manual.autodoc"]

myst_heading_anchors = 3
nb_execution_mode = "off"  # the test suite runs the notebook

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "signature"
autodoc_preserve_defaults = True
python_maximum_signature_line_length = 90
python_use_unqualified_type_names = True
napoleon_custom_sections = [("Ports", "params_style"), "Timing"]
napoleon_use_ivar = True
napoleon_use_param = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_theme_options = {"announcement": "Heartwire is a research tool, not a medical device."}
html_show_copyright = False
html_show_sourcelink = False
html_copy_source = False
copybutton_prompt_text = r"\$ |>>> |\.\.\. "
copybutton_prompt_is_regexp = True
