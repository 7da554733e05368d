# Bash completion for kinemesh. The program itself supplies the words.

# The names under one heading of 'kinemesh list'.
_kinemesh_names() {
  "$1" list 2>/dev/null | awk -v heading="$2" '/^[^ ]/ { chosen = $1 == heading; next } chosen { print $1 }'
}

_kinemesh() {
  local program=$1 typed=$2 before=$3 words='' head='' files=false word IFS=$'\n'
  case $before in
    --scheme) words=$(_kinemesh_names "$program" Schemes) ;;
    --mover) words=$(_kinemesh_names "$program" Movers && echo all) ;;
    --set | --sweep) words=$("$program" keys | awk -F ' *[|] *' '$2 ~ /^[A-Z]/ && $2 !~ /^(Key$|Verify)/ { print $2 "=" }') ;;
    --probe | --output) files=true ;;
    --accuracy | --time-limit | --cells | --refinements | --degree | --steps | --define | --threads | =) ;;
    *)
      if [[ $typed == -* ]]; then
        words=$("$program" --help | grep -oE -- '--[a-z-]+' | sort -u)
      elif ((COMP_CWORD == 1)); then
        words=$("$program" --help | awk '$1 == "kinemesh" { print $2 }')
      else
        words=$(_kinemesh_names "$program" Cases)
        files=true
      fi
      ;;
  esac
  if [[ $before == --scheme || $before == --mover ]] && [[ $typed == *,* ]]; then
    head=${typed%,*}, typed=${typed##*,}
  fi

  COMPREPLY=()
  while read -r word; do
    word=${word// /\\ }
    [[ -n $word && $word == "$typed"* ]] && COMPREPLY+=("$head$word")
  done <<<"$words"
  [[ $before == --set || $before == --sweep ]] && compopt -o nospace 2>/dev/null
  if $files; then
    compopt -o filenames 2>/dev/null
    mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -f -- "$typed")
  fi
  return 0
}

complete -F _kinemesh kinemesh
