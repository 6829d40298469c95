"""The built-in file formats, one a file. They register through the hook, as a plugin's would."""
