id: widra_run_folder
label: WiDRa Run Folder
category: '[WiDRa]/Results'
flags: [python]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: widra_scenario_0
    hide: part
-   id: folder
    label: Folder
    dtype: string
    hide: ${ 'none' if folder else 'part' }
-   id: overwrite
    label: Overwrite
    dtype: enum
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
-   domain: message
    id: exchanges
-   domain: message
    id: ranges

asserts:
- ${ hasattr(settings, 'link') }

templates:
    imports: from widra_sdr.companion import make as widra
    make: widra.run_folder(self, ${settings}, ${folder}, ${overwrite})

documentation: |-
    Writes the same run folder as the command line. Rows reach the disk as they come. However the \
    flowgraph stops, the block then writes summary.json and report.html, and prints the main figures.

    Input:
        exchanges: rows of exchanges.csv, and their CSI.
        ranges: rows of range.csv.

    Output:
        None.

    Parameters:
        Settings: the ID of a Scenario or Radio Set-up block, to be kept as settings.toml.
        Folder: blank gives a new, dated one under runs/. Companion runs a flowgraph in the folder of \
    its .grc file.
        Overwrite: replace a run that is in Folder. Otherwise the flowgraph refuses to start.

file_format: 1
