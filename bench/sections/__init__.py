"""One module for each section of the report; `harness.section.Section` gives their shape."""
