"""Records what a release stores and answers, for the tests of tests/released to replay.

usage: record.py GRAPHFOLD FOLDER

GRAPHFOLD is the release's command, and FOLDER a new folder in fixtures/released. The TOML files beside this one say
what is recorded. A case that ends otherwise than it says fails the recording, and so does an option, a route or a word
of the plan file that no case uses.
"""

import gzip
import http.client
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

Table = dict[str, Any]

HERE = Path(__file__).resolve().parent
FIXTURES = HERE.parents[2] / "fixtures"
# What stands in a recorded answer for a value that may change.
ANY_VALUE = "(any value)"
LOOSE_IN_ANY_ANSWER = ["message", "help", "milliseconds"]
LISTEN = ["--listen", "127.0.0.1:0"]
KEPT_HEADERS = ["content-type", "access-control-allow-origin", "www-authenticate"]


def cases(name: str) -> Table:
    return tomllib.loads((HERE / f"{name}.toml").read_text())


def require_all(what: str, wanted: Iterable[str], used: Iterable[str]) -> None:
    if unused := sorted(set(wanted) - set(used)):
        sys.exit(f"no case uses these {what}: {', '.join(unused)}")


def write_files(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def to_text(value: Any, levels: int, indent: str = "") -> str:
    """JSON whose outer levels have an entry on each line, so that it diffs well."""
    if levels == 0 or not value or not isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    inner = indent + " "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + to_text(item, levels - 1, inner) for item in value) + f"\n{indent}]"
    members = (f"{inner}{json.dumps(key)}: {to_text(item, levels - 1, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(members) + f"\n{indent}}}"


def loosened(value: Any, loose: list[str]) -> Any:
    if isinstance(value, list):
        return [loosened(item, loose) for item in value]
    if isinstance(value, dict):
        return {key: ANY_VALUE if key in loose else loosened(item, loose) for key, item in value.items()}
    return value


def json_values(text: str) -> Iterator[Any]:
    while text := text.lstrip():
        value, end = json.JSONDecoder().raw_decode(text)
        yield value
        text = text[end:]


def expectation(case: Table, output: str) -> Table:
    """What a later release must print in place of this output."""
    if "has" in case:
        if not output or not all(part in output for part in case["has"]):
            sys.exit(f"{case} printed\n{output}")
        return {"has": case["has"]}
    if "loose" in case:
        return {"json": loosened(list(json_values(output)), case["loose"])}
    return {"any_order" if case.get("any_order") else "lines": output.split("\n")}


def plan_words(value: Any, member: str = "file") -> Iterator[str]:
    """Each member and each text of a plan, after the member that it stands in."""
    if isinstance(value, str):
        yield f"{member} {value}"
    elif isinstance(value, list):
        for item in value:
            yield from plan_words(item, member)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{member} {key}"
            yield from plan_words(item, key)


def bolts() -> dict[str, str]:
    """Three chunks of nodes, and a hub with more edges than one segment holds."""
    rows = (f"{n},{n % 5},{'rare stamp' if n % 700 == 1 else 'plain'},{'bent' if n == 701 else ''}" for n in range(2100))
    edges = (f"0,{[0, 1, 1030, 2099][n % 4]}" for n in range(16500))
    return {
        "bolts/Bolt.csv": "\n".join(["n,lot,stamp,~id", *rows]),
        "bolts/fits.csv": "\n".join(["from,to", *edges, "2099,0", "701,1"]),
    }


class Recorder:
    """Runs the release. `stored` holds the files that it has made, which every case starts from."""

    def __init__(self, binary: Path, stored: Path) -> None:
        self.binary = binary
        self.stored = stored
        self.plans: dict[str, str] = {}
        self.command_lines: list[list[str]] = []
        self.routes: list[str] = []

    def start(self, folder: Path, arguments: list[str], env: dict[str, str]) -> subprocess.Popen[bytes]:
        def placed(text: str) -> str:
            return text.replace("{folder}", str(folder))

        environment = {name: value for name, value in os.environ.items() if name != "GRAPHFOLD_TOKEN"}
        environment |= {"HOME": str(folder)} | {name: placed(value) for name, value in env.items()}
        command, pipe = [str(self.binary), *map(placed, arguments)], subprocess.PIPE
        return subprocess.Popen(command, cwd=folder, env=environment, stdin=pipe, stdout=pipe, stderr=pipe)

    def attempt(self, folder: Path, arguments: list[str], step: Table) -> subprocess.CompletedProcess[str]:
        process = self.start(folder, arguments, step.get("env", {}))
        output, errors = process.communicate(step.get("stdin", "").encode())
        return subprocess.CompletedProcess(arguments, process.returncode, output.decode(), errors.decode())

    def output(self, folder: Path, *arguments: str) -> str:
        done = self.attempt(folder, list(arguments), {})
        if done.returncode:
            sys.exit(f"{shlex.join(arguments)} failed:\n{done.stderr}")
        return done.stdout

    @contextmanager
    def folder(self, files: dict[str, str]) -> Iterator[Path]:
        with tempfile.TemporaryDirectory() as name:
            shutil.copytree(self.stored, name, dirs_exist_ok=True)
            write_files(Path(name), files)
            yield Path(name)

    def store(self) -> None:
        making = cases("stored")
        with self.folder(making["files"] | bolts()) as folder:
            for source in [FIXTURES / "sample", FIXTURES / "shop", HERE / "depot"]:
                shutil.copytree(source, folder / source.name)
            for line in making["steps"]:
                self.output(folder, *shlex.split(line))
            for path in (path for pattern in making["keep"] for path in folder.glob(pattern)):
                kept = self.stored / path.relative_to(folder)
                kept.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(path, kept)
            for database in folder.glob("*.gf"):
                export = self.stored / f"{database.stem}.export"
                self.output(folder, "export", "--db", database.name, "--format", "jsonl", "-o", str(export))

    def query(self, database: str, name: str, case: Table) -> Table:
        params = case.get("params", "{}")
        with self.folder({name: case["text"]}) as folder:
            compiling = ["compile", "--schema", f"{database}/schema.graphql", name]
            plan = self.output(folder, *compiling)
            write_files(folder, {"query.plan.json": plan})
            rows = self.output(folder, "query", "--db", f"{database}.gf", "query.plan.json", "--params", params)
            targets = ["postgres", "spark"]
            sql = [it for it in targets if self.attempt(folder, [*compiling, "--target", it], {}).returncode == 0]
        self.plans[name] = plan
        answer = expectation(case, rows)
        return {"name": name, "database": database, "text": case["text"], "params": params, "sql": sql, "rows": answer}

    def queries(self, destination: Path) -> list[Table]:
        """Also writes the Rust of each database's queries, and the plan files."""
        recorded = []
        for database, queries in cases("queries").items():
            named = {name: it if isinstance(it, dict) else {"text": it} for name, it in queries.items()}
            recorded += [self.query(database, name, case) for name, case in named.items()]
            with self.folder({f"typed/{name}": it["text"] for name, it in named.items() if it.get("rust")}) as folder:
                code = self.output(folder, "compile", "--schema", f"{database}/schema.graphql", "typed", "--target", "rust")
            (destination / f"{database}.rs").write_text(code)
        if len(self.plans) < len(recorded):
            sys.exit("two queries have one name")
        (destination / "plans.json.gz").write_bytes(compressed(to_text(self.plans, 1).encode()))

        plans = [*self.plans.values(), *(path.read_text() for path in self.stored.glob("*/*.plan.json"))]
        wanted = (f"{member} {word}" for member, words in cases("vocabulary").items() for word in words.split())
        require_all("words", wanted, plan_words([json.loads(plan) for plan in plans]))
        return recorded

    def step(self, folder: Path, case: Table) -> Table:
        arguments = shlex.split(case["run"])
        step = {key: case[key] for key in ["stdin", "env", "needs"] if key in case}
        if arguments[0] == "cat":
            content = (folder / arguments[1]).read_bytes().decode()
            return {"read": arguments[1], **step, "output": expectation(case, content)}
        if arguments[-2:-1] == [">"]:
            arguments, step["save_as"] = arguments[:-2], arguments[-1]
        self.command_lines.append(arguments)
        done = self.attempt(folder, arguments, case)
        if done.returncode != case.get("status", 0):
            sys.exit(f"{case['run']} ended with {done.returncode}:\n{done.stderr}")
        step = {"arguments": arguments, **step, "status": done.returncode}
        if done.returncode == 1 and (refusal := re.search(r"^error\[[a-z-]+\]", done.stderr, re.MULTILINE)):
            step["refusal"] = refusal[0]
        if "save_as" in step:
            write_files(folder, {step["save_as"]: done.stdout})
        # A run that cannot finish may have printed any part of its rows.
        elif done.returncode != 3:
            step["output"] = expectation(case, done.stdout)
        return step

    def session(self, name: str, case: Table) -> Table:
        files = case.get("files", {})
        with self.folder(files) as folder:
            steps = [self.step(folder, it if isinstance(it, dict) else {"run": it}) for it in case["steps"]]
        return {"name": name, "files": files, "steps": steps}

    def server(self, name: str, case: Table) -> Table:
        arguments, files, env = shlex.split(case["run"]), case.get("files", {}), case.get("env", {})
        self.command_lines.append([*arguments, *LISTEN])
        with self.folder(files) as folder, self.start(folder, [*arguments, *LISTEN], env) as process:
            try:
                assert process.stderr
                port = next(int(line.rpartition(b":")[2]) for line in process.stderr if b"listening on" in line)
                exchanges = [exchange(port, request) for request in case["requests"]]
                if "GET /openapi.json" in (it["route"] for it in case["requests"]):
                    self.routes = documented_routes(port)
            finally:
                process.kill()
        return {"name": name, "arguments": arguments, "env": env, "files": files, "exchanges": exchanges}

    def options(self, command: list[str]) -> Iterator[str]:
        """Each command below this one, alone and with each of its options but those for help."""
        text = self.output(self.stored, *command, "-h")
        listed = text.partition("Commands:\n")[2].partition("\n\n")[0]
        for name in set(re.findall(r"^  ([a-z]+) ", listed, re.MULTILINE)) - {"help"}:
            yield " ".join([*command, name])
            yield from self.options([*command, name])
        for spellings in re.findall(r"^  (?:(-\w), |    )(--[a-z-]+)", text, re.MULTILINE):
            if "--help" not in spellings:
                yield from (" ".join([*command, option]) for option in spellings if option)

    def used_options(self) -> Iterator[str]:
        for arguments in self.command_lines:
            for length in range(3):
                yield from (" ".join([*arguments[:length], word]) for word in arguments[length:])


def ask(port: int, request: Table) -> tuple[http.client.HTTPResponse, str]:
    method, path = request["route"].split()
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
        connection.request(method, path, request.get("body", "").encode(), request.get("headers", {}))
        response = connection.getresponse()
        return response, response.read().decode()


def exchange(port: int, case: Table) -> Table:
    response, body = ask(port, case)
    if response.status != case.get("status", 200):
        sys.exit(f"{case} was answered with {response.status}:\n{body}")
    headers = {name: response.headers[name] for name in KEPT_HEADERS if name in response.headers}
    answer = expectation(case | {"loose": LOOSE_IN_ANY_ANSWER + case.get("loose", [])}, body)
    request = {key: case[key] for key in ["route", "headers", "body"] if key in case}
    return request | {"status": response.status, "answer_headers": headers, "answer": answer}


def documented_routes(port: int) -> list[str]:
    paths = json.loads(ask(port, {"route": "GET /openapi.json"})[1])["paths"]
    return [f"{method.upper()} {path}" for path, methods in paths.items() for method in methods]


def compressed(content: bytes) -> bytes:
    return gzip.compress(content, mtime=0)


def pack(stored: Path, destination: Path) -> None:
    """One compressed file holds them all: for each its name and its length, a line each, and then its bytes."""
    files = sorted(path for path in stored.rglob("*") if path.is_file())
    entries = (f"{path.relative_to(stored).as_posix()}\n{path.stat().st_size}\n".encode() + path.read_bytes() for path in files)
    destination.write_bytes(compressed(b"".join(entries)))


def record(recorder: Recorder, destination: Path) -> None:
    recorder.store()
    queries = recorder.queries(destination)
    sessions = [recorder.session(name, case) for name, case in cases("commands").items()]
    servers = [recorder.server(name, case) for name, case in cases("requests").items()]
    require_all("options", recorder.options([]), recorder.used_options())
    asked = [it["route"] for server in servers for it in server["exchanges"] if it["status"] == 200]
    patterns = {route: re.sub(r"\{\w+\}", ".+", route) for route in recorder.routes}
    require_all("routes", patterns, (route for route in patterns for it in asked if re.fullmatch(patterns[route], it)))

    pack(recorder.stored, destination / "stored.gz")
    (destination / "queries.json").write_text(to_text(queries, 1) + "\n")
    (destination / "commands.json").write_text(to_text(sessions, 3) + "\n")
    (destination / "requests.json").write_text(to_text(servers, 3) + "\n")


def main(binary: Path, destination: Path) -> None:
    if destination.exists():
        sys.exit(f"{destination} exists, and a recording is never made again")
    with tempfile.TemporaryDirectory() as stored, tempfile.TemporaryDirectory() as recording:
        record(Recorder(binary.resolve(), Path(stored)), Path(recording))
        shutil.copytree(recording, destination)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
