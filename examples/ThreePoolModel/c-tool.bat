@echo off
rem Runs the setup.dat beside this file.
ctool run "%~dp0setup.dat" %*
