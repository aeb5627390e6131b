"""A study's database, SQLite or PostgreSQL, and the lock that its workers take turns with."""

import os
import re
import shlex
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import sqlalchemy
from optuna.exceptions import StorageInternalError
from optuna.storages import RDBStorage

from ..errors import FVSchemesError, InputError, hide_passwords
from ..support.files import check_writable_file, file_lock

DATABASE_ERRORS = (sqlalchemy.exc.SQLAlchemyError, StorageInternalError)
_FORMS = "an SQLite file, or postgresql://USER@HOST:PORT/DATABASE"
_MISSED_BEATS = 4
_SQLITE_PATIENCE_SECONDS = 60
_LEAST_IDLE_SECONDS = 10
_ADVISORY_LOCK = int.from_bytes(b"fvscheme")


@dataclass(frozen=True)
class Database:
    """Where studies are stored. It prints without its password.

    :param heartbeat: seconds between a worker's signs of life
    """

    url: sqlalchemy.URL = field(repr=False)
    heartbeat: int

    @classmethod
    def at(cls, location: str, heartbeat: int) -> "Database":
        """:param location: an SQLite file, or an ``sqlite:///`` or ``postgresql://`` URL"""
        database = cls(_url(location), heartbeat)
        if database.file is not None:
            check_writable_file(database.file)
        return database

    def __str__(self) -> str:
        return str(self.file or hide_passwords(self.url.render_as_string(hide_password=True)))

    @property
    def file(self) -> Path | None:
        return Path(str(self.url.database)) if self.url.get_backend_name() == "sqlite" else None

    @property
    def grace(self) -> int:
        """Seconds of silence after which a worker counts as dead."""
        return _MISSED_BEATS * self.heartbeat

    def _engine_arguments(self) -> tuple[str, dict[str, Any]]:
        if self.file is None:
            return self.url.render_as_string(hide_password=False), {"connect_args": {"connect_timeout": 10}}
        # No URL carries every file name through SQLAlchemy and Optuna, so this one's name goes unused.
        opener = partial(sqlite3.connect, self.file, _SQLITE_PATIENCE_SECONDS, check_same_thread=False)
        return "sqlite:///unused", {"creator": opener}

    def connect(self) -> RDBStorage:
        """Call it inside :meth:`turn`: workers that create the tables together crash."""
        url, arguments = self._engine_arguments()
        try:
            storage = RDBStorage(
                url,
                engine_kwargs=arguments | {"pool_pre_ping": True},
                heartbeat_interval=self.heartbeat,
                grace_period=self.grace,
            )
        except RuntimeError as error:  # Optuna's word for tables of another version.
            address = shlex.quote(f"sqlite:///{self.file}") if self.file else "URL"
            remedy = (
                f"an older Optuna; back it up, and run: optuna storage upgrade --storage {address}"
                if "storage upgrade" in str(error)
                else "a newer Optuna; run: pip install --upgrade optuna"
            )
            raise InputError(f"{self} was written by {remedy}") from None
        if self.file is None:
            sqlalchemy.event.listen(storage.engine, "begin", self._limit_idling)
        return storage

    def _limit_idling(self, connection: sqlalchemy.Connection) -> None:
        """Have the server end the transaction of a stalled worker, whose locks would hold up the rest."""
        seconds = max(self.grace, _LEAST_IDLE_SECONDS)
        connection.exec_driver_sql(f"SET LOCAL idle_in_transaction_session_timeout = '{seconds}s'")

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Exclude every other worker, on any machine. A worker that dies gives up its turn."""
        with self._file_turn(self.file) if self.file else self._server_turn():
            yield

    @contextmanager
    def _file_turn(self, file: Path) -> Iterator[None]:
        lock = file_lock(Path(f"{file.resolve()}.lock"))
        try:
            lock.acquire(timeout=self.grace)
        except TimeoutError:
            print(f"Waiting: a stopped worker holds {lock.lock_file}; resume it or end it", file=sys.stderr)
            lock.acquire(timeout=-1)
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def _server_turn(self) -> Iterator[None]:
        url, arguments = self._engine_arguments()
        try:
            engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, **arguments)
        except ImportError:
            raise InputError(
                f"the driver for {self.url.drivername} is missing; run: pip install 'psycopg[binary]', "
                "and start the URL with postgresql://"
            ) from None
        with engine.begin() as connection:
            self._limit_idling(connection)
            connection.execute(sqlalchemy.text("SELECT pg_advisory_xact_lock(:key)"), {"key": _ADVISORY_LOCK})
            yield

    @contextmanager
    def clear_errors(self) -> Iterator[None]:
        """Turn the database's errors into one line that holds no password."""
        try:
            yield
        except DATABASE_ERRORS as error:
            cause = str(getattr(_root(error), "orig", _root(error))).partition("\n")[0]
            for password in filter(None, [self.url.password, self.url.query.get("password")]):
                cause = cause.replace(str(password), "***")
            if self.file is None:
                remedy = "check the server and the login"
            elif "locked" in cause:
                remedy = "resume or end the process that holds it, and run the same command again"
            else:
                remedy = (
                    "check that it is a study file, on a disk with free space and locks; or use PostgreSQL"
                )
            raise FVSchemesError(f"cannot use {self}: {cause}; {remedy}") from None


def _root(error: BaseException) -> BaseException | None:
    return error.__cause__ if isinstance(error, StorageInternalError) else error


def is_cut_off(error: BaseException) -> bool:
    """Whether the server ended a connection that was open, as it does a stalled worker's."""
    return getattr(_root(error), "connection_invalidated", False)


def _url(location: str) -> sqlalchemy.URL:
    # One letter before the colon is a Windows drive. A login is never taken for a file's name.
    if re.match(r"[\w+]{2,}:/|[^/\\]+:[^/\\]+@|(.* )?(host|dbname|password)=", location):
        try:
            url = sqlalchemy.make_url(location.replace("postgres://", "postgresql://", 1))
        except (sqlalchemy.exc.ArgumentError, ValueError):
            raise InputError(f"--storage is not a valid URL; give {_FORMS}") from None
    else:
        url = sqlalchemy.URL.create("sqlite", database=os.path.expanduser(location))
    if url.get_backend_name() not in ("sqlite", "postgresql") or url.database in (None, "", ":memory:"):
        raise InputError(f"--storage must be {_FORMS}")
    if "@" in f"{url.host}{url.database}" and url.get_backend_name() == "postgresql":
        raise InputError("the password in --storage holds an @; write it as %40, or set PGPASSWORD")
    return url.set(drivername="postgresql+psycopg") if url.drivername == "postgresql" else url
