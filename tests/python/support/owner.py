"""Someone who uses the CLI, with a folder and a key of their own."""

import json
import os
import subprocess
from pathlib import Path

from . import CLI, TIMEOUT, Json


class Owner:
    def __init__(self, dev: Json, folder: Path) -> None:
        self.folder = folder
        self.env = {"PROVTREE_API": dev["api_url"], "PROVTREE_ADMIN_TOKEN": dev["admin_token"]}
        self.env |= {"PROVTREE_JOURNAL": "journal", "XDG_CACHE_HOME": str(folder), "PATH": os.environ["PATH"]}
        self.run("key", "new")
        self.token = self.env["PROVTREE_KEY"] = (folder / "provtree.key").read_text().strip()

    def run(self, *arguments: str, code: int = 0) -> str:
        command = [str(CLI), *arguments]
        done = subprocess.run(
            command, cwd=self.folder, env=self.env, capture_output=True, text=True, timeout=TIMEOUT
        )
        assert done.returncode == code, done.stderr
        return done.stdout

    def write(self, name: str, text: str) -> None:
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(text)

    def register(self, name: str, *flags: str) -> str:
        """Anchors a folder, or a new file that no other test has, and gives its id."""
        if not (self.folder / name).exists():
            self.write(name, f"{self.folder / name}")
        return str(json.loads(self.run("register", name, "--json", *flags))["anchors"][0]["ar_id"])
