# PPO settings for RL Baselines3 Zoo; docs/training.md has the command.
MCSHybrid-v0: &ppo
  policy: MlpPolicy
  n_timesteps: 8000
  n_envs: 8
  n_steps: 30
  batch_size: 60
  gamma: 0.0
  learning_rate: 0.001
  policy_kwargs: "dict(log_std_init=-1)"
MCSHybridDrift-v0: *ppo
MCSHybridVolatile-v0: *ppo
