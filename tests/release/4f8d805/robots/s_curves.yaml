format: 1
extends: pharma_delta.yaml
limits: {s_curves: true}
