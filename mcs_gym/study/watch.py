"""A test episode as a GIF."""

from pathlib import Path
from typing import Any

from PIL import Image

from mcs_gym.agents.episodes import play
from mcs_gym.agents.seeds import episode_seed
from mcs_gym.common import limits
from mcs_gym.envs.single import HybridEnv
from mcs_gym.files.atomic import PathLike, refuse_overwrite, replacing
from mcs_gym.runs.runner import Progress
from mcs_gym.scenarios.registry import DEFAULT_ID
from mcs_gym.study.entries import entries_for, labelled
from mcs_gym.study.setting import settings_for

FRAME_MS = 900


def watch(
    policy: object = "paper",
    env: object = DEFAULT_ID,
    *,
    out: PathLike,
    seed: int = 0,
    overwrite: bool = False,
    progress: Progress | None = None,
    **keywords: Any,
) -> Path:
    """Record a test episode as a GIF with a frame for each period, and return its path.

    Args:
        policy: Any policy that `compare` takes.
        env: The environment's id, or an environment whose keywords to use.
        out: The file, which ends in .gif.
        seed: Chooses the episode.
        overwrite: Whether to replace a file that is there.
        progress: A function of (periods done, periods in all).
        **keywords: Keywords of the environment.
    """
    if (path := Path(out)).suffix.lower() != ".gif":
        raise ValueError(f"out is {str(out)!r}; it must end in .gif")
    refuse_overwrite(path, overwrite)
    settings = settings_for(env, keywords).replace(split="test")
    limits.at_most("periods", settings.periods, limits.MAX_FRAMES, "Record a shorter episode")
    entry, *others = entries_for(labelled([policy])[0], settings)
    if others:
        raise ValueError(f"{policy} holds several agents; name one, such as {entry.label}")
    market, frames = HybridEnv(entry.settings, render_mode="rgb_array"), []

    def add_frame(played: HybridEnv) -> None:
        image = Image.fromarray(played.render())
        frames.append(image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE))
        if progress:
            progress(len(frames), settings.periods)

    player = entry.recipe.build(entry.settings, lambda attribute: [getattr(market, attribute)])
    play(market, player, episode_seed("test", seed, 0), add_frame)
    with replacing(path) as scratch:
        frames[0].save(scratch, save_all=True, append_images=frames[1:], duration=FRAME_MS, loop=0)
    return path
