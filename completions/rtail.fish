complete -c rtail -s n -l lines -d 'The last N records; with +, from the N-th on' -r -f
complete -c rtail -l head -d 'The first N; with -n, both ends' -r -f
complete -c rtail -s c -l bytes -d 'As -n, in bytes' -r -f
complete -c rtail -l chars -d 'As -c, in UTF-8 characters' -r -f
complete -c rtail -l keep-head -d 'Print the first N records, come what may' -r -f
complete -c rtail -l skip-head -d 'Drop the first N records' -r -f
complete -c rtail -l skip-tail -d 'Drop the last N records' -r -f
complete -c rtail -l since -d 'Keep records stamped at or after TIME' -r -f
complete -c rtail -l until -d 'Keep records stamped before TIME' -r -f
complete -c rtail -l log-zone -d 'The zone of timestamps that name none' -r -f
complete -c rtail -l time-format -d 'The strptime format of the timestamps' -r -f
complete -c rtail -l from -d 'Start at the first record that matches' -r -f
complete -c rtail -l from-last -d 'Start at the last record that matches' -r -f
complete -c rtail -l to -d 'End with the first record that matches' -r -f
complete -c rtail -s L -l level -d 'Keep records at LEVEL or worse, each whole' -r -f
complete -c rtail -s g -l grep -d 'Keep records that match; repeatable' -r -f
complete -c rtail -l exclude -d 'Drop records that match; repeatable' -r -f
complete -c rtail -l kind -d 'Keep the records of a summary\'s row; repeatable' -r -f
complete -c rtail -l baseline -d 'How far back --new looks (default 8d)' -r -f
complete -c rtail -l known -d 'Keep the kinds that PATH does not have; repeatable' -r -f
complete -c rtail -s R -l rotated -d 'Read FILE.2.gz, FILE.1 and FILE as one'
complete -c rtail -l cursor -d 'Only what is new since the last run' -r -f
complete -c rtail -l glob -d 'Add the files that match; repeatable' -r -f
complete -c rtail -s A -l after-context -d 'Add N records after each match' -r -f
complete -c rtail -s B -l before-context -d 'Add N records before each match' -r -f
complete -c rtail -s C -l context -d 'Add N records on both sides' -r -f
complete -c rtail -l summary -d 'Print each kind of record once, with its count'
complete -c rtail -l color -d 'Colour: auto, always or never' -a "auto\t''
always\t''
never\t''"
complete -c rtail -l separator -d 'Lines end at STR' -r -f
complete -c rtail -l separator-regex -d 'Lines end at each match of RE' -r -f
complete -c rtail -l record-start -d 'A record starts at each line that matches' -r -f
complete -c rtail -l encoding -d 'The input\'s encoding, such as latin1' -r -f
complete -c rtail -l follow -d 'Follow by descriptor or by name' -a "descriptor\t''
name\t''"
complete -c rtail -l pid -d 'End when process PID has; repeatable' -r -f
complete -c rtail -l idle-timeout -d 'End when nothing has come for SPAN' -r -f
complete -c rtail -s s -l sleep-interval -d 'The pause when polling (default 1)' -r -f
complete -c rtail -l max-unchanged-stats -d 'Idle polls between checks of a name' -r -f
complete -c rtail -l if-larger -d 'Only files of more than SIZE bytes' -r -f
complete -c rtail -l last -d 'The last record: -n 1'
complete -c rtail -l unsorted -d 'Check every timestamp; do not bisect'
complete -c rtail -l new -d 'Keep the kinds not seen before'
complete -c rtail -l invert-match -d 'Keep those that --grep would drop'
complete -c rtail -s i -l ignore-case -d 'Patterns ignore case'
complete -c rtail -s w -l word-regexp -d 'Patterns match whole words'
complete -c rtail -l fixed-strings -d 'Patterns are plain text'
complete -c rtail -l merge -d 'Merge all inputs into one, by time'
complete -c rtail -l no-group-separator -d 'No -- between groups of context'
complete -c rtail -s r -l reverse -d 'Print the last record first'
complete -c rtail -s N -l line-number -d 'Number the lines'
complete -c rtail -l count -d 'Print how many are selected'
complete -c rtail -l json -d 'Print each record as a line of JSON'
complete -c rtail -s H -l with-filename -d 'Put the file\'s name before each line'
complete -c rtail -s q -l quiet -d 'Never print ==> NAME <== headers'
complete -c rtail -s v -l verbose -d 'Always print headers'
complete -c rtail -s z -l zero-terminated -d 'Lines end at NUL'
complete -c rtail -s M -l multiline -d 'Keep a stack trace with its line'
complete -c rtail -l paragraph -d 'A record is a paragraph'
complete -c rtail -l strip-ansi -d 'Remove colour codes'
complete -c rtail -l unwrap -d 'Read a Kubernetes or Docker log as its text'
complete -c rtail -l raw -d 'Do not unpack or decode'
complete -c rtail -l decode -d 'Unpack and decode, even with -c'
complete -c rtail -s f -d 'Print what is added to the open file'
complete -c rtail -s F -d 'Print what is added, across rotation'
complete -c rtail -l retry -d 'Wait for a file that cannot be opened'
complete -c rtail -l debug -d 'Say how changes are noticed'
complete -c rtail -l trim -d 'Cut each FILE down to the selection'
complete -c rtail -l dry-run -d 'Only say what would be done'
complete -c rtail -l force -d 'Trim even if a writer could lose lines'
complete -c rtail -s h -d 'The commonest flags'
complete -c rtail -l help -d 'All the flags, and the manual'
complete -c rtail -s V -l version -d 'The version'
