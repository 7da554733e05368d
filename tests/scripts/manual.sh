#!/usr/bin/env bash
# Follows the README and the tutorial in an empty folder. It runs each block marked sh, and saves
# each block marked prm under the name in its first line.
set -euo pipefail
source_tree=$1 build_tree=$2
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

# The program is built, and this is './run test'.
cat >run <<'END'
#!/usr/bin/env bash
[[ $1 == test ]] || exec kinemesh "$@" --threads 1
END
chmod +x run
export PATH=$build_tree/bin:$PATH

for page in README.md doc/tutorial.md; do
  awk '/^```/    { kind = substr($0, 4); file = ""; next }
       kind == "sh"  { print > "commands.sh" }
       kind == "prm" { if (file == "") file = $2; print > file }' "$source_tree/$page"
  bash -eux commands.sh
  rm commands.sh
done
test -s results/whirlpool-sharp/report.html
test -s results/pulse/figures/error-unknowns.png
