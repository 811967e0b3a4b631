"""For MkDocs: fills the page of commands from their help."""

from typer.main import get_command

from pnml_tools.cli import application


def commands(command, path):
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def help_of(path, command):
    context = command.context_class(command, info_name=path, terminal_width=100, max_content_width=100)
    return f"## {path}\n\n```text\n{command.get_help(context)}\n```\n"


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri != "commands.md":
        return markdown
    return "\n".join([markdown, *(help_of(*each) for each in commands(get_command(application()), "pnml"))])
