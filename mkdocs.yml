site_name: enerweave
theme: readthedocs
use_directory_urls: false
exclude_docs: "*.py"
nav:
  - Home: index.md
  - Start:
      - "Tutorial": tutorial.md
      - "Writing a component": own-components.md
      - "Coming from Modelica, TRNSYS or do-mpc": coming-from.md
  - Simulate:
      - "Simulation": simulation.md
      - "Command line": command-line.md
      - "Weather": weather.md
      - "Files": files.md
      - "Tariffs": tariffs.md
      - "FMUs and SSP": fmus.md
  - Control:
      - "Optimal control": optimal-control.md
      - "Linearising and tuning": tuning.md
      - "Calibration": calibration.md
      - "Estimation and MPC": predictive-control.md
  - Design:
      - "Design studies": design-studies.md
      - "Search methods": search-methods.md
      - "Reliability": reliability.md
      - "Dispatch by LP and MILP": dispatch.md
  - Devices:
      - "Thermal": thermal.md
      - "Cogeneration": cogeneration.md
      - "Electrical": electrical.md
      - "Reference": components.md
      - "Validation": validation.md
  - Plants:
      - "hot-water-hub": plants/hot-water-hub.md
      - "isolated-power": plants/isolated-power.md
      - "solar-cooling": plants/solar-cooling.md
      - "solar-heat-pump": plants/solar-heat-pump.md
      - "trigeneration-design": plants/trigeneration-design.md
      - "trigeneration-dynamics": plants/trigeneration-dynamics.md
  - Benchmarks:
      - "Design studies": benchmarks/design-studies.md
      - "Dispatch": benchmarks/dispatch.md
      - "FMUs": benchmarks/fmus.md
      - "Isolated power": benchmarks/isolated-power.md
      - "MPC": benchmarks/mpc.md
      - "Optimal control": benchmarks/optimal-control.md
  - Project:
      - "Architecture": architecture.md
      - "Limits": limits.md
