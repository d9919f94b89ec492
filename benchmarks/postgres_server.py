"""A real PostgreSQL for one benchmark or test module. As a script: is there one to start?"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

MISSING = "needs PostgreSQL's server programs: install them, or put the folder of pg_ctl on PATH"


def find_programs() -> Path | None:
    """The folder on PATH, or else the newest of Debian's, which keeps them off it."""
    if on_path := shutil.which("pg_ctl"):
        return Path(on_path).resolve().parent
    debian = Path("/usr/lib/postgresql").glob("[1-9][0-9]/bin/pg_ctl")
    return max((program.parent for program in debian), default=None)


class Server:
    """A throwaway PostgreSQL, which listens only on a socket in its own temporary folder."""

    def __init__(self, **settings: object) -> None:
        if (programs := find_programs()) is None:
            raise RuntimeError(MISSING)
        self._programs = programs
        self.folder = Path(tempfile.mkdtemp(prefix="fologic-pg-"))
        self._user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to be root
        if self._user:
            shutil.chown(self.folder, self._user)
        self.run("initdb", "-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync")
        settings = {
            "listen_addresses": "",
            "port": 5432,
            "unix_socket_directories": self.folder,
            "wal_level": "logical",
            **settings,
        }
        with (self.folder / "data/postgresql.conf").open("a") as file:
            file.writelines(f"{name} = '{value}'\n" for name, value in settings.items())
        self.control("start")

    def url(self, database: str = "postgres", user: str = "postgres") -> str:
        return f"postgresql://{user}@/{database}?host={self.folder}&port=5432"

    def connect(self, database: str = "postgres"):
        import psycopg2

        connection = psycopg2.connect(self.url(database))
        connection.autocommit = True
        return connection

    def run(self, program: str, *arguments: str) -> str:
        command = [self._programs / program, *arguments]
        done = subprocess.run(
            command, cwd=self.folder, user=self._user, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{program} failed: {done.stderr}")
        return done.stdout

    def control(self, action: str, mode: str = "fast") -> None:
        self.run("pg_ctl", action, "-D", "data", "-l", "log", "-m", mode, "-w")

    def close(self) -> None:
        self.control("stop", "immediate")
        shutil.rmtree(self.folder)


if __name__ == "__main__":
    sys.exit(find_programs() is None)
