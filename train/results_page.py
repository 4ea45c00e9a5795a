"""Write the tables and pictures of docs/results.md from what learners.py stored: results_page.py [DIR]"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from learners import LEARNERS, POLICIES, SEEDS

import mcs_gym
from mcs_gym.agents.seeds import episode_seeds
from mcs_gym.envs.observation import FEATURES, unscaled
from mcs_gym.files.pictures import BLUE, GREY, ORANGE, drawing, series
from mcs_gym.market.baselines import BASELINES
from mcs_gym.registration import IDS
from mcs_gym.report import statistics
from mcs_gym.report.findings import Findings

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- results_page.py writes everything below. -->"
METRICS = {"service_quality": 0, "fodsq": 3, "worker_utility": 1, "interactions": 0, "dip_ms": 0}
METRICS |= {"ecip_mj": 0, "cancellations": 1}
HEADS = ["policy", "reward", "less paper", "less tuned", "P(beats tuned)", "gap closed"]
HEADS += ["quality", "FoDSQ", "worker utility", "NI", "DIP, ms", "ECIP, mJ", "cancelled"]


def table(heads: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [heads, ["---"] * len(heads), *rows])


def section(folder: Path) -> str:
    episodes = pl.read_csv(folder / "test" / "episodes.csv")
    episodes = episodes.with_columns(pl.col("policy").str.extract(r"([^/]+/seed-\d+$|^[^/]+$)"))

    def values(names: list[str], column: str = "reward") -> np.ndarray:
        return np.array([episodes.filter(policy=name)[column] for name in names])

    paper, tuned, hindsight = values(["paper", "tuned", "hindsight"])
    groups = {f"{a.upper()}, {c}": [f"{a}-{c}/seed-{seed}" for seed in SEEDS] for a, c in LEARNERS}
    rows, by_seed = [], []
    for label, names in ({name: [name] for name in POLICIES} | groups | {b: [b] for b in BASELINES}).items():
        rewards = values(names)
        middle = statistics.interquartile_mean if len(names) > 1 else lambda x: statistics.mean(x[0])
        cells = [middle(rewards - other).text(4, "+") for other in (paper, tuned)]
        cells.append(f"{np.mean([statistics.improvement(each, tuned).value for each in rewards]):.0%}")
        cells.append(statistics.gap_closed(rewards.mean(axis=0), tuned, hindsight).percent())
        metrics = [f"{values(names, name).mean():.{digits}f}" for name, digits in METRICS.items()]
        rows.append([label, middle(rewards).text(), *([""] * 4 if label in BASELINES else cells), *metrics])
        if len(names) > 1:
            by_seed.append([label, *(statistics.mean(each - tuned).text(4, "+") for each in rewards)])
    one, each = values(["pretrained", "pretrained:task"])
    gain, rate = statistics.mean(each - one).text(4, "+"), Findings.load(folder / "test").notes[0]
    parts = [
        f"## {IDS[folder.name]}",
        f"{rate} The shipped per-task agent less the one-rate agent: {gain}.",
        table(HEADS, rows),
        table(["each learner less tuned", *(f"seed {seed}" for seed in SEEDS)], by_seed),
    ]
    return "\n\n".join(parts) + "\n"


def draw_curves(folder: Path) -> None:
    with drawing(10.5, 3.6, DOCS / "pictures" / "learning.png") as figure:
        for axes, scenario in zip(figure.subplots(1, 3), IDS, strict=True):
            for index, (algo, control) in enumerate(LEARNERS):
                curves = [
                    pl.read_csv(path) for path in (folder / scenario).glob(f"{algo}-{control}/*/curve.csv")
                ]
                gains = np.array([curve["validation_reward"] - curve["paper_reward"] for curve in curves])
                steps, style = curves[0]["steps"], series(index)
                axes.plot(steps, gains.mean(axis=0), label=f"{algo.upper()}, {control}", **style)
                axes.fill_between(steps, gains.min(0), gains.max(0), color=style["color"], alpha=0.15, lw=0)
            axes.axhline(0, color=GREY)
            axes.set(title=IDS[scenario], xlabel="training steps", ylabel="reward a step, less the paper's")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)


def draw_rates() -> None:
    with drawing(6.5, 4, DOCS / "pictures" / "rates.png") as figure:
        axes = figure.subplots()
        for control, colour, size, alpha in (("task", ORANGE, 4, 0.3), ("market", BLUE, 10, 1)):
            env, points = mcs_gym.make_env({"env": IDS["drift"], "control": control}), []
            agent = mcs_gym.make_policy("pretrained", env)
            for seed in episode_seeds("test", 0, 20):
                observation = env.reset(seed=seed)[0]
                for _ in range(env.settings.periods):
                    forecast = unscaled(observation.reshape(-1, len(FEATURES)), "forecast")
                    observation = env.step(agent.predict(observation)[0])[0]
                    points += zip(forecast, env.contracts.overbooking, strict=False)
            axes.scatter(
                *np.transpose(points), s=size, c=colour, alpha=alpha, lw=0, label=f"pretrained, {control}"
            )
        forecasts = np.linspace(0.5, 1, 50)
        axes.plot(forecasts, 1 / forecasts - 1, "k-.", linewidth=1, label="rule")
        axes.axhline(0.3, color=GREY, linestyle="--", label="paper")
        axes.set(xlabel="forecast attendance", ylabel="overbooking rate", ylim=(0, 1.02))
        axes.legend(markerscale=2)


if __name__ == "__main__":
    results, page = Path(sys.argv[1] if sys.argv[1:] else "runs/results"), DOCS / "results.md"
    sections = [section(results / scenario) for scenario in IDS]
    draw_curves(results)
    draw_rates()
    page.write_text("\n".join([page.read_text("utf-8").split(MARK)[0] + MARK + "\n", *sections]), "utf-8")
