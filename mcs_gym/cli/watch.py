"""mcs-gym watch"""

from pathlib import Path
from typing import Annotated

import typer

from mcs_gym.cli.options import POLICY_HELP, Overwrite, Seed, Setup, with_setup
from mcs_gym.cli.terminal import progress, say
from mcs_gym.files.atomic import refuse_overwrite, replacing

FRAME_MS = 900


@with_setup()
def watch(
    setup: Setup,
    out: Annotated[Path, typer.Option(help="The recording.", metavar="FILE.gif")],
    policy: Annotated[str, typer.Option(help=POLICY_HELP, metavar="NAME")] = "paper",
    seed: Seed = 0,
    overwrite: Overwrite = False,
) -> None:
    """Record a test episode as a GIF, a frame a period.

    Example: `mcs-gym watch --env MCSHybridDrift-v0 --policy pretrained --out episode.gif`
    """
    from PIL import Image

    from mcs_gym.agents.policies import make_policy
    from mcs_gym.agents.seeds import episode_seed
    from mcs_gym.envs.single import HybridEnv
    from mcs_gym.study.entries import entries_for

    if out.suffix.lower() != ".gif":
        raise ValueError(f"--out is {str(out)!r}; it must end in .gif")
    refuse_overwrite(out, overwrite)
    entry, *others = entries_for(policy, setup.settings().replace(split="test"))
    if others:
        raise ValueError(f"{policy} holds several agents; name one, such as {entry.label}")
    env, frames = HybridEnv(entry.settings, render_mode="rgb_array"), []
    with progress("Recording") as advance:
        player, observation = make_policy(entry.policy, env), env.reset(seed=episode_seed("test", seed, 0))[0]
        for period in range(env.settings.periods):
            observation = env.step(player.predict(observation)[0])[0]
            frames.append(
                Image.fromarray(env.render()).quantize(
                    128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
                )
            )
            advance(period + 1, env.settings.periods)
    with replacing(out) as scratch:
        frames[0].save(scratch, save_all=True, append_images=frames[1:], duration=FRAME_MS, loop=0)
    say(f"Recorded {len(frames)} periods: {out}")
