@echo off
rem On Windows, "./run" in PowerShell and "run" in the Command Prompt start this file. The work is in "run".
setlocal
set "python=python"
where py >nul 2>nul && set "python=py -3"
rem Where no Python is installed, "python" is a stub that only offers the Microsoft Store.
%python% --version >nul 2>nul || (
    echo run: Python was not found; install Python 3.14 from https://www.python.org/downloads/ 1>&2
    exit /b 1
)
%python% "%~dp0run" %*
