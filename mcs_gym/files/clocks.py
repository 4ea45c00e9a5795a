"""A time's text, split into its date, its minute of the day and its offset from UTC."""

import polars as pl

NO_CLOCK = -9999
NO_ZONE = -9999
CLOCK = (
    r"(?P<hour>[01]?[0-9]|2[0-4]):(?P<minute>[0-5][0-9])(?::[0-6][0-9](?:[.,:][0-9]+)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)
# In lower case. The year comes last in "mon jan 22 15:01:00 +0000 2024".
DATED_CLOCK = (
    rf"(?:\sat\s|[t\s,_]+){CLOCK}\s*(?:(?P<utc>z|utc|gmt)|[a-z]{{1,3}}[sde]t)?"
    r"\s*(?:(?P<sign>[+-])(?P<hours>[0-9]{1,2}):?(?P<minutes>[0-9]{2})?)?(?:\s(?P<year>[0-9]{4}))?$"
)
COMPACT = r"^((?:19|20)[0-9]{2}(?:0[1-9]|1[0-2])[0-3][0-9])[t_\s]?([0-2][0-9])([0-5][0-9])(?:[0-9]{2})?(z?)$"
_PLAIN_ISO = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}[ T]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]+)?$"
_EXCEL_EPOCH = 25569  # 1 January 1970 as a spreadsheet counts days.
_DAY = 1440


def split_times(cells: pl.Series) -> pl.DataFrame:
    """The columns `key` (the date's text, or '#' and days since 1970), `minute` and `offset`."""
    frame, cell = cells.to_frame("cell"), pl.col("cell")
    if cells.head(1).str.contains(_PLAIN_ISO).all() and cells.str.contains(_PLAIN_ISO).all():
        minute = cell.str.slice(11, 2).cast(pl.Int16) * 60 + cell.str.slice(14, 2).cast(pl.Int16)
        return frame.select(key=cell.str.head(10), minute=minute, offset=pl.lit(NO_ZONE, pl.Int16))
    spaced = cell.str.replace_many(["\u00a0", "\u202f"], [" ", " "])  # Spaces that do not break.
    distinct = frame.unique().with_columns(text=spaced.str.strip_chars().str.to_lowercase())
    distinct = distinct.with_columns(_counted(pl.col("text")))
    written = pl.col("days").is_null()
    split = pl.concat([_written(distinct.filter(written)), _numbered(distinct.filter(~written))])
    return frame.join(split, on="cell", how="left", maintain_order="left")


def minutes_of(cells: pl.Series) -> pl.Series:
    """The minute of the day at the first clock time in each cell, or NO_CLOCK."""
    parts = cells.str.to_lowercase().str.extract_groups(CLOCK).struct.unnest()
    return parts.select(_minute()).to_series()


def _counted(text: pl.Expr) -> list[pl.Expr]:
    """Days since 1970 where the text is a spreadsheet's day number or a Unix time, and which it is."""
    value = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    # A spreadsheet may shorten Unix seconds to 1.21E+09, which has lost the day.
    shortened = pl.col("cell").str.contains(r"^\s*[0-9]([.,][0-9]{0,5})?E")
    value = pl.when(~shortened & ~text.str.contains(COMPACT)).then(value)
    days = [pl.when(value.is_between(20_000, 80_000)).then(value - _EXCEL_EPOCH)]
    for per_second in (1, 1e3, 1e6, 1e9):
        is_unix = value.is_between(1e8 * per_second, 5e9 * per_second)
        days.append(pl.when(is_unix).then(value / per_second / 86400))
    return [pl.coalesce(days).alias("days"), (value > 80_000).alias("unix")]


def _numbered(frame: pl.DataFrame) -> pl.DataFrame:
    days = pl.col("days")
    minute = ((days - days.floor()) * _DAY + 1e-4).floor().clip(0, _DAY - 1)
    return frame.select(
        "cell",
        key="#" + days.floor().cast(pl.Int64).cast(pl.String),
        minute=minute.cast(pl.Int16),
        offset=pl.when("unix").then(0).otherwise(NO_ZONE).cast(pl.Int16),
    )


def _written(frame: pl.DataFrame) -> pl.DataFrame:
    text = pl.col("text").str.replace(COMPACT, "${1} ${2}:${3}${4}").str.replace("^#([0-9])", "?$1")
    frame = frame.select("cell", text).with_columns(parts=pl.col("text").str.extract_groups(DATED_CLOCK))
    ahead = pl.col("hours").cast(pl.Int16) * 60 + pl.col("minutes").cast(pl.Int16).fill_null(0)
    offset = pl.coalesce(
        pl.when(pl.col("sign") == "-").then(-ahead).otherwise(ahead),
        pl.when(pl.col("utc").is_not_null()).then(0).otherwise(NO_ZONE),
    )
    key = pl.col("text").str.replace(DATED_CLOCK, "") + (" " + pl.col("year")).fill_null("")
    return frame.unnest("parts").select("cell", key=key, minute=_minute(), offset=offset.cast(pl.Int16))


def _minute() -> pl.Expr:
    hour, half = pl.col("hour").cast(pl.Int16), pl.col("half")
    hour = pl.when(half == "p").then(hour % 12 + 12).when(half == "a").then(hour % 12).otherwise(hour)
    minute = hour * 60 + pl.col("minute").cast(pl.Int16)
    return minute.clip(0, _DAY - 1).fill_null(NO_CLOCK).cast(pl.Int16)
