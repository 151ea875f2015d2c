"""The files of a set-up. The modules here read the control file and join what the folders below them read."""
