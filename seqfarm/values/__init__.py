"""Arrays, alphabets and the checks on single values, which files and problems both build on."""
