"""Writes a file of random passwords that only its owner can read. It never overwrites one."""

import os
import secrets
import sys


def main(path: str) -> None:
    lines = [
        f"REDIS_PASSWORD={secrets.token_hex(24)}",
        f"POSTGRES_PASSWORD={secrets.token_hex(24)}",
        f"RELCAMP_TOKEN={secrets.token_hex(24)}",
        f"RELCAMP_FLOWER_LOGIN=relcamp:{secrets.token_hex(24)}",
    ]
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write("\n".join(lines) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
