"""The default learner: the pipeline that joins the components for a table of rows.

`run.run_auto` takes each row through `pipeline.predict`, publishes the prediction, and only then
reads the label: it scores the experts, and calls `screening.screen` and `updating.update`. Read
them in that order. To add an expert, see `experts`.

| file | holds |
|---|---|
| `pipeline` | from a row to a prediction |
| `base` | its first step: the experts on the features |
| `screening` | from a label as it came to what is learned of it |
| `updating` | from that to what each component learns |
| `experts`, `extras` | the list of experts, and how those that are no groves are called |
| `advice`, `inputs` | the two vectors of a row: what is said of it, and what is read of it |
| `state`, `memory` | the components' states; how they are made, grown and stored |
| `effort`, `sleep` | which parts work, and how hard; the experts that sleep |
| `served` | the advice that waits for a late label |
| `run`, `learner` | the compiled loop over rows, and the Python around it |

| word | means |
|---|---|
| advice | the experts' predictions for a row, and their mixtures' |
| line, grove | the linear model; a small ensemble of trees with one target |
| base | the mixture of the experts that read only the features |
| centre | the base mixed with its corrections from recent rows: an estimate of the mean |
| corrector | a network that learns what the autoregression on recent errors leaves |
| ours | the centre, calibrated to the loss |
| adaptive | the paper's Algorithm 2 (`paper/`), which the final mixture sets against ours |
| gap | a missing feature value |
| distance, band | the horizon in rows, and its bucket, of which `NEXT_ROW` is the nearest |
| served | the advice as it was when the prediction went out, which a delayed label judges |
| y, label, target | as given; scaled and screened; and then clipped, under a robust loss |
"""
