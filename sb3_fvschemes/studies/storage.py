"""A study's database, SQLite or PostgreSQL, and the lock that its workers take turns with."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy
from filelock import FileLock
from optuna.exceptions import ExperimentalWarning, StorageInternalError
from optuna.storages import RDBStorage, RetryHeartbeatStaleTrialCallback

from ..errors import FVSchemesError, InputError, hide_passwords
from ..files import check_writable_file

with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
    # A trial that kills its worker this many times over is not run again.
    retry = RetryHeartbeatStaleTrialCallback(max_retry=5)
_MISSED_BEATS = 4
_ADVISORY_LOCK = int.from_bytes(b"fvscheme")


@dataclass(frozen=True)
class Database:
    """Where studies are stored. It prints without its password."""

    url: sqlalchemy.URL = field(repr=False)

    @classmethod
    def at(cls, location: str) -> "Database":
        """:param location: an SQLite file, or an ``sqlite:///`` or ``postgresql://`` URL"""
        if ":/" not in location:
            location = f"sqlite:///{location}"
        try:
            url = sqlalchemy.make_url(location.replace("postgres://", "postgresql://", 1))
        except (sqlalchemy.exc.ArgumentError, ValueError):
            raise InputError(
                "--storage is not a valid URL; give a file, or postgresql://USER@HOST:PORT/DATABASE"
            ) from None
        if url.get_backend_name() not in ("sqlite", "postgresql") or url.database in (None, "", ":memory:"):
            raise InputError("--storage must be an SQLite file, or postgresql://USER@HOST:PORT/DATABASE")
        if "@" in f"{url.host}{url.database}" and url.get_backend_name() == "postgresql":
            raise InputError("the password in --storage holds an @; write it as %40, or set PGPASSWORD")
        if url.drivername == "postgresql":
            url = url.set(drivername="postgresql+psycopg")
        database = cls(url)
        if database.file is not None:
            check_writable_file(database.file)
        return database

    def __str__(self) -> str:
        return hide_passwords(self.url.render_as_string(hide_password=True))

    @property
    def file(self) -> Path | None:
        return Path(str(self.url.database)) if self.url.get_backend_name() == "sqlite" else None

    @property
    def _connect_args(self) -> dict[str, int]:
        return {"timeout": 60} if self.file else {"connect_timeout": 10}

    def connect(self, heartbeat: int) -> RDBStorage:
        """Call it inside :meth:`turn`: workers that create the tables together crash."""
        return RDBStorage(
            self.url.render_as_string(hide_password=False),
            engine_kwargs={"connect_args": self._connect_args, "pool_pre_ping": True},
            heartbeat_interval=heartbeat,
            grace_period=_MISSED_BEATS * heartbeat,
            heartbeat_stale_trial_callback=retry,
        )

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Exclude every other worker, on any machine. A worker that dies gives up its turn."""
        if self.file is not None:
            with FileLock(f"{self.file.resolve()}.lock"):
                yield
            return
        engine = sqlalchemy.create_engine(
            self.url, connect_args=self._connect_args, poolclass=sqlalchemy.NullPool
        )
        with engine.begin() as connection:
            connection.execute(sqlalchemy.text("SELECT pg_advisory_xact_lock(:key)"), {"key": _ADVISORY_LOCK})
            yield

    @contextmanager
    def clear_errors(self) -> Iterator[None]:
        """Turn the database's errors into one line that holds no password."""
        try:
            yield
        except ModuleNotFoundError as error:
            if "psycopg" not in str(error):
                raise
            raise InputError("PostgreSQL needs its driver; run: pip install 'psycopg[binary]'") from None
        except (sqlalchemy.exc.SQLAlchemyError, StorageInternalError) as error:
            root = error.__cause__ if isinstance(error, StorageInternalError) else error
            cause = str(getattr(root, "orig", root)).partition("\n")[0]
            for password in filter(None, [self.url.password, self.url.query.get("password")]):
                cause = cause.replace(str(password), "***")
            remedy = (
                "check that it is a study file, with free space"
                if self.file
                else "check the server and the login"
            )
            raise FVSchemesError(f"cannot use {self}: {cause}; {remedy}") from None
