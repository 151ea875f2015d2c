"""Folders of the stand-alone C-TOOL 2.3 program. Its formats and quirks are reproduced here, and nowhere else."""
