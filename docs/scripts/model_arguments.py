"""A Griffe extension that shows the model's keywords, which ``takes_model`` adds at run time."""

import inspect

import griffe


class ModelArguments(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        if not any(each.callable_path.endswith(".takes_model") for each in func.decorators):
            return
        function = griffe.dynamic_import(func.path)
        func.parameters = griffe.Parameters(
            *(
                func.parameters[name]
                if name in func.parameters
                else griffe.Parameter(
                    name,
                    annotation=parameter.annotation,
                    kind=griffe.ParameterKind.keyword_only,
                    default=repr(parameter.default),
                )
                for name, parameter in inspect.signature(function).parameters.items()
            )
        )
        func.docstring.value = function.__doc__
